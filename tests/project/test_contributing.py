"""The files and names that the manual gives for the code are in the code."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "muchpoint_hic"


def quoted(text):
    return re.findall(r"(?<!`)`([^`\n]+)`", text)


def defines(source, name):
    return re.search(rf"^(def |class )?{name}\b", source, re.MULTILINE)


@pytest.mark.parametrize("page", ["contributing.md", "benchmarks.md"])
def test_every_source_file_and_folder_that_a_page_names_exists(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    # That section names the folders of the public maps.
    text = text.partition("## Public data")[0]
    paths = [word for word in quoted(text) if re.fullmatch(r"[\w/]+(\.pyi?|/)", word)]
    assert len(paths) > 10
    assert [
        path for path in paths if not ((PACKAGE / path).exists() or (ROOT / path).exists())
    ] == []


@pytest.mark.parametrize("page", ["contributing.md", "benchmarks.md"])
def test_the_names_beside_a_file_in_a_table_are_defined_in_it(page):
    n_names = 0
    for line in (ROOT / "docs" / page).read_text(encoding="utf-8").splitlines():
        # The last cell of a row is prose.
        words = quoted("|".join(line.split("|")[:-2]))
        files = [PACKAGE / word for word in words if word.endswith(".py")]
        source = "\n".join(file.read_text(encoding="utf-8") for file in files)
        names = [word for word in words if files and word.isidentifier()]
        assert [name for name in names if not defines(source, name)] == [], line
        n_names += len(names)
    assert n_names > 5
