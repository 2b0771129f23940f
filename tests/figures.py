"""Run the code of a page of the manual, as a reader would."""

import os
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[1] / "docs"


def run_page(page, data, folder):
    """Saves its files in the folder, and returns its figures and its variables."""
    for name in ("maps", "truth"):
        (folder / name).symlink_to(Path(data).resolve() / name)
    shutil.copy(DOCS / "genes.bed", folder)
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    before, names, figures = os.getcwd(), {}, []
    os.chdir(folder)
    try:
        with plt.rc_context():
            for block in blocks:
                exec(block, names)
                figures += [names.pop("figure")] if "figure" in names else []
    finally:
        os.chdir(before)
    return figures, names
