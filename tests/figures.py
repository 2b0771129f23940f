"""Run the code of a page of the manual, as a reader would."""

import os
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[1] / "docs"


def run_page(page, data, folder, n_blocks=None):
    """Run a page's Python blocks in `folder`, with the public maps from the folder `data`.

    Return the figures, one from each block that sets ``figure``, and the page's other variables.
    Any file that the page saves is left in `folder`. With `n_blocks`, only the first blocks run.
    """
    for name in ("maps", "truth"):
        (folder / name).symlink_to(Path(data).resolve() / name)
    shutil.copy(DOCS / "genes.bed", folder)
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)

    figures = []
    variables = {}
    previous_folder = os.getcwd()
    os.chdir(folder)
    try:
        # A page may change matplotlib's settings, which must not outlast it.
        with plt.rc_context():
            for block in blocks[:n_blocks]:
                exec(block, variables)
                if "figure" in variables:
                    figures.append(variables.pop("figure"))
    finally:
        os.chdir(previous_folder)
    return figures, variables
