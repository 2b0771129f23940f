"""The oriented statistic: the pixels within each side of an edge against those across it.

Sums come as [quantity, part, edge]. The parts are the left triangle, the right triangle and the
pixels across; the quantities are the weights, then the weighted scores and their three cumulants.
"""

import numpy as np

from ..jit import kernel
from .edges import TAPER, Flanks
from .scores import MAX_CLASSES, Scores

BOTH, LEFT, RIGHT = (1.0, 1.0), (1.0, 0.0), (0.0, 1.0)
_POWERS = (1, 1, 2, 3, 4)  # of a pixel's weight, in each quantity
_BLOCK = 1024  # edges swept at once, so that their sums stay in the processor's cache
_NO_PIXEL = 0.005  # less than any pixel weighs, and more than rounding leaves


@kernel
def contrast(sums: np.ndarray, sides: tuple[float, float]) -> np.ndarray:
    """Each side's mean score less that across, weighted by its rows; with cumulants 2 to 4."""
    moments = np.empty((4, sums.shape[2]))
    for e in range(sums.shape[2]):
        left, right, across = sums[0, 0, e], sums[0, 1, e], sums[0, 2, e]
        a = sides[0] / np.sqrt(max(left, _NO_PIXEL))
        b = sides[1] / np.sqrt(max(right, _NO_PIXEL))
        c = -(a * left + b * right) / max(across, _NO_PIXEL)
        complete = min(left + 1 - sides[0], right + 1 - sides[1], across) > _NO_PIXEL
        x, y, z = a, b, c if complete else np.nan
        for k in range(4):
            moments[k, e] = x * sums[k + 1, 0, e] + y * sums[k + 1, 1, e] + z * sums[k + 1, 2, e]
            x, y, z = x * a, y * b, z * c
    return moments


@kernel
def flank_sums(scores: Scores, flanks: Flanks) -> np.ndarray:
    """Pixel by pixel, for any flanks."""
    sums = np.zeros((5, 3, len(flanks.first)))
    for e in range(len(flanks.first)):
        first, stop, window = flanks.first[e], flanks.stop[e], flanks.window[e]
        border, step = (flanks.left[e] + flanks.right[e]) // 2, np.exp(-TAPER / window)
        if first == flanks.left[e] or stop == flanks.right[e]:
            continue
        for d in range(scores.first_diagonal, min(window + 1, stop - first)):
            runs = (  # from the edge outward: first row, last row, direction, weight, its ratio
                (border - 1 - d, first - 1, -1, step**d, step * step),
                (border, stop - d, 1, step**d, step * step),
                (max(first, border - d), min(border, stop - d), 1, step ** (d - 1), 1.0),
            )
            values, classes, noise = scores.values[d], scores.classes[d], scores.cumulants[d]
            for part, (start, end, direction, w, ratio) in enumerate(runs):
                size = total = second = third = fourth = 0.0
                for i in range(start, end, direction):
                    c = classes[i]
                    size += w * (c != MAX_CLASSES)
                    total += w * values[i]
                    second += w * w * noise[c, 0]
                    third += w * w * w * noise[c, 1]
                    fourth += (w * w) * (w * w) * noise[c, 2]
                    w *= ratio
                for k, value in enumerate((size, total, second, third, fourth)):
                    sums[k, part, e] += value
    return sums


@kernel
def track_moments(scores: Scores, windows: np.ndarray) -> np.ndarray:
    """[window, moment, border] for whole flanks, in time linear in the window.

    The taper is exponential, so a pixel's weight is a factor for its diagonal times one for its
    row or column. Each row and column is then summed once, not once for each edge.
    """
    n, reach = len(scores.valid), windows.max()
    moments = np.empty((len(windows), 4, n))
    block = max(_BLOCK, 4 * reach)
    pixels = np.empty((reach + 1, block + 2 * reach), np.float32)
    for low in range(0, n, block):
        size = min(block, n - low)
        sums = np.zeros((len(windows), 5, 3, size), np.float32)
        for quantity, power in enumerate(_POWERS):
            _lay_out(scores, quantity, low - reach, pixels)
            for k, window in enumerate(windows):
                step = np.exp(-TAPER * power / window)
                _sweep(pixels, reach - window, window, step, sums[k, quantity])
        for k in range(len(windows)):
            moments[k, :, low : low + size] = contrast(sums[k], BOTH)
    return moments


@kernel
def _lay_out(scores: Scores, quantity: int, start: int, pixels: np.ndarray) -> None:
    """One quantity of the pixels from row `start` on, with zeros outside the region."""
    low, high = max(0, start), min(len(scores.valid), start + pixels.shape[1])
    pixels[:, : low - start] = pixels[:, high - start :] = pixels[: scores.first_diagonal] = 0.0
    for d in range(scores.first_diagonal, len(pixels)):
        out, classes = pixels[d, low - start : high - start], scores.classes[d, low:high]
        if quantity == 0:
            for i in range(len(out)):
                out[i] = classes[i] != MAX_CLASSES
        elif quantity == 1:
            values = scores.values[d, low:high]
            for i in range(len(out)):
                out[i] = values[i]
        else:
            noise = scores.cumulants[d, :, quantity - 2].astype(np.float32)
            for i in range(len(out)):
                out[i] = noise[classes[i]]


@kernel
def _sweep(pixels: np.ndarray, start: int, window: int, step: float, sums: np.ndarray) -> None:
    """Add diagonals outward. A row's running sum is used when it reaches the window's end."""
    size = sums.shape[1]
    rows = np.zeros(size + 2 * window, np.float32)
    columns = np.zeros(size + 3 * window, np.float32)
    for d in range(window + 1):
        _add_scaled(rows, pixels[d, start:], step**d, len(rows))
        _add_scaled(columns[d:], pixels[d, start:], step**d, len(rows))
        if d < window:
            k = window - 1 - d  # bins from the edge
            _add_scaled(sums[0], columns[window - 1 - k :], step ** (2 * k), size)
            _add_scaled(sums[1], rows[window + k :], step ** (2 * k), size)
    crossing = 0.0  # a pixel starts to cross at its row, and stops at its column
    for i in range(window + size - 1):
        crossing += np.float64(rows[i]) - columns[i]
        if i + 1 >= window:
            sums[2, i + 1 - window] = crossing / step


@kernel
def _add_scaled(totals: np.ndarray, values: np.ndarray, factor: float, size: int) -> None:
    for i in range(size):
        totals[i] += np.float32(factor) * values[i]
