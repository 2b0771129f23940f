"""Progress bars as plain text on stderr, which terminals and notebooks both show."""

from typing import Any

from tqdm import tqdm

_QUIET_SECONDS = 3.0


class _Bar(tqdm):
    monitor_interval = 0  # no helper thread, which would outlive the call and hinder forking


def progress(verbose: bool | None, **options: Any) -> tqdm:
    """With `verbose` None, the bar appears only once the work has proved long."""
    hidden = verbose is not None and not verbose
    return _Bar(disable=hidden, delay=0 if verbose else _QUIET_SECONDS, **options)
