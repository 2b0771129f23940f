"""The whole-matrix method of Brault, Ouadah, Sansonnet and Lévy-Leduc (2018), "the paper".

`rank_statistic` computes its statistic and that statistic's law on independent noise. `surrogates`
calibrates it for Hi-C maps, in which contacts fall with distance. See docs/paper.md.
"""
