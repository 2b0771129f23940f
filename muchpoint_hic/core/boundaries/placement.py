"""Which edge a call is put on: a wide window finds a boundary, and the nearest pixels place it."""

import numpy as np

from ..statistic.oriented import flank_sums
from ..statistic.scores import Scores
from ..statistic.windows import Edges

MAX_MOVE = 2  # edges from a proposed break to its candidate, and from that to the call
STRIPE_BINS = 8  # over which a pixel's weight in its row falls to 1/e
STRIPE_DEPTH = 3 * STRIPE_BINS
# These trade calls on CTCF sites against agreement between replicates; chosen on public maps.
STRIPE_WEIGHT = 0.75  # of a stripe's evidence, relative to that of the narrowest contrast
DETAIL = 3.0  # weight of the sharp evidence against the call's own statistic, at a full dip
TEMPERATURE = 2.5  # the evidence, in standard errors, that makes an edge e times as likely
NEIGHBOUR = 0.6  # the worth of a position that is one edge off, if the right one is worth 1
# A position's interval takes in the edges whose squared statistic is within this of the peak's,
# and those with nearly as much evidence. A sharp step would need 7.35 for 95%; real ones blur.
PLAUSIBLE_DROP, PLAUSIBLE_EVIDENCE = 10.0, 6.0


def place(
    scores: Scores,
    edges: Edges,
    index: np.ndarray,
    tracks: np.ndarray,
    scales: np.ndarray,
    dip: float,
    heights: np.ndarray,
    least: np.ndarray,
) -> np.ndarray:
    """For each candidate, the edge near it that is most likely on the boundary or next to it.

    Each edge has one of the `heights`, and a candidate takes none that is below its `least`.
    """
    near, exists = edges_around(index, MAX_MOVE, len(heights))
    allowed = exists & (heights[near] >= least[:, None])
    evidence = _evidence(scores, edges, near, tracks[scales[:, None], near], dip)
    odds = np.exp((evidence - evidence.max(axis=1, keepdims=True)) / TEMPERATURE) * exists
    odds = np.pad(odds, ((0, 0), (1, 1)))
    worth = odds[:, 1:-1] + NEIGHBOUR * (odds[:, :-2] + odds[:, 2:])
    return near[np.arange(len(near)), np.where(allowed, worth, -1).argmax(axis=1)]


def intervals(
    scores: Scores,
    edges: Edges,
    index: np.ndarray,
    tracks: np.ndarray,
    scales: np.ndarray,
    windows: np.ndarray,
    called: np.ndarray,
) -> Edges:
    """The stretch of edges within half a window of each row that the boundary may lie on."""
    reach = np.maximum(MAX_MOVE + 1, windows // 2)
    widest = int(reach.max(initial=MAX_MOVE + 1))
    near, _ = edges_around(index, widest, len(edges.left))
    # An interval ends halfway to the next call.
    others = np.r_[-np.inf, called, np.inf]
    before, after = (
        others[np.searchsorted(others, index) - 1],
        others[np.searchsorted(others, index, "right")],
    )
    within = np.abs(near - index[:, None]) <= reach[:, None]
    within &= (2 * near >= (before + index)[:, None]) & (2 * near <= (after + index)[:, None])
    heights = tracks[scales[:, None], near]
    squares = np.where(within, np.fmax(heights, 0), 0) ** 2
    plausible = squares >= squares.max(axis=1, keepdims=True) - PLAUSIBLE_DROP

    close = np.s_[:, widest - MAX_MOVE : widest + MAX_MOVE + 1]
    dip = depletion(scores, edges.take(called))
    evidence = _evidence(scores, edges, near[close], heights[close], dip)
    plausible[close] |= evidence >= evidence[:, [MAX_MOVE]] - PLAUSIBLE_EVIDENCE
    kept = np.where(plausible & within, near, index[:, None])
    return Edges(edges.left[kept.min(axis=1)], edges.right[kept.max(axis=1)])


def edges_around(index: np.ndarray, reach: int, n_edges: int) -> tuple[np.ndarray, np.ndarray]:
    """[row, offset]: the edges within `reach` of each, and whether the region has them."""
    near = index[:, None] + np.arange(-reach, reach + 1)
    return np.clip(near, 0, n_edges - 1), (near >= 0) & (near < n_edges)


def _evidence(
    scores: Scores, edges: Edges, near: np.ndarray, heights: np.ndarray, dip: float
) -> np.ndarray:
    """A call's own statistic, plus what the nearest pixels say.

    Mammalian boundaries are sharp dips in those pixels. Fly's are not, and show best in the turn
    of the directionality index, so the two weigh as the map's calls are of one kind or the other.
    """
    scores = scores._replace(first_diagonal=scores.nearest_diagonal)
    nearby = edges.take(near.ravel())
    leftward, rightward = -direction(scores, nearby.left - 1), direction(scores, nearby.right)
    sharp = _narrowest_contrast(scores, nearby) + STRIPE_WEIGHT * np.maximum(leftward, rightward)
    detail = dip * DETAIL * sharp + (1 - dip) * (leftward + rightward)
    return np.nan_to_num(heights) + detail.reshape(near.shape)


def depletion(scores: Scores, called: Edges) -> float:
    """How depleted the nearest pixels across the calls are, from 0 to 1."""
    d = max(1, scores.first_diagonal)
    rows = np.maximum(called.borders[:, None] - 1 - np.arange(d), 0)
    return float(np.clip(-scores.values[d, rows].sum() / max(1, rows.size), 0, 1))


def _narrowest_contrast(scores: Scores, edges: Edges) -> np.ndarray:
    flanks = edges.flanks(max(1, scores.first_diagonal) + 3, len(scores.valid))
    total, variance, _, _ = flank_sums(scores, flanks).contrasts()[1]
    return np.nan_to_num(total / np.sqrt(np.where(variance > 0, variance, np.nan)))


def direction(scores: Scores, bins: np.ndarray) -> np.ndarray:
    """Each bin's scores to the right less those to the left, in standard deviations."""
    d = np.arange(max(1, scores.first_diagonal), STRIPE_DEPTH)[:, None]
    weights = np.exp(-d / STRIPE_BINS)
    values, cells = scores.values.ravel(), d * len(scores.valid) + bins
    contrasts = values.take(cells) - values.take(cells - d) * (bins >= d)
    return (weights * contrasts).sum(axis=0) / np.sqrt(2 * (weights**2).sum() or 1)
