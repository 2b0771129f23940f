"""Every test in this folder runs in an empty directory of its own."""

import pytest


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
