"""Run a command in this process."""

from click.testing import CliRunner

from muchpoint_hic.cli import main


def run(*words, fails=False):
    result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
    assert bool(result.exit_code) == fails, result.output
    return result
