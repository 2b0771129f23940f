"""Checks of whether a map is fit for the test, and the warnings and advice that they lead to.

Each check keeps its measure, its limits and its wording together. docs/inputs.md lists the warnings
as a user meets them.

- `checks` gathers the checks of a call, and gives each warning once. Start reading there.
- `samples` checks each sample's values and weights, and compares it with its replicates.
- `protocol` checks a condition's pooled reads for what the test assumes of the protocol.
- `depth` checks whether the reads, the bins and the window suffice.
- `advice` turns what `diagnose` measured into advice, and recommends a resolution.
"""
