"""Progress and log records come only on request, and no global state changes."""

import logging
import subprocess
import sys

import muchpoint_hic as mp


def test_progress_goes_to_stderr_and_only_if_asked(clr, capsys):
    mp.boundaries(clr)
    assert capsys.readouterr() == ("", "")
    mp.boundaries(clr, verbose=True)
    out, err = capsys.readouterr()
    assert not out and "3/3" in err


def test_the_logger_reports_each_region_when_asked(caplog, clr):
    with caplog.at_level(logging.INFO):
        mp.boundaries(clr)
        assert not caplog.records
        with caplog.at_level(logging.INFO, "muchpoint_hic"):
            mp.boundaries(clr)
    assert [record.args[0] for record in caplog.records] == clr.chromnames


def test_importing_and_calling_change_no_global_state(clr):
    script = """
import logging, os, sys
environment = dict(os.environ)
import muchpoint_hic as mp
assert "numpy" not in sys.modules
mp.plotting, mp.simulate, mp.boundaries(sys.argv[1])
assert not logging.root.handlers and logging.root.level == logging.WARNING
assert not {"cooltools", "matplotlib.pyplot"} & set(sys.modules)
assert environment == dict(os.environ)
"""
    subprocess.run([sys.executable, "-c", script, clr.filename], check=True)
