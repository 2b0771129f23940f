"""The exact edge that a candidate is put on, and the interval in which its boundary may lie.

A wide window finds a boundary but blurs its position, so the pixels nearest to the diagonal help
to place it. The directionality index turns at any boundary. In mammals, but not in fly, the pixels
right across it are depleted in a sharp dip, and a stripe may start there. The evidence that the
boundary lies on a given edge adds these up::

    evidence = z + turn + depletion * (DIP_WEIGHT * dip + STRIPE_WEIGHT * stripe)
    turn = leftward + rightward
    stripe = max(leftward, rightward)

z
    The statistic at the edge, at the candidate's sharpest window.
depletion
    What `measure_depletion` gives, from 0 (as in fly) to 1 (as in mammals). For placing, it is
    measured at the region's clear peaks. For intervals, it is measured again at the clear
    candidates that are left. The module `candidates` defines "clear" and "sharpest".
dip
    The z-score of the drop across the edge, at a window of a few bins.
leftward, rightward
    How much the bin before the edge prefers contacts to its left, and the bin after it contacts to
    its right, as z-scores. One of them alone is high where a stripe starts at the edge.

`place_candidates` uses the evidence to choose an edge, and `position_intervals` to say which others
remain plausible.
"""

import numpy as np

from ..statistic.oriented import flank_sums
from ..statistic.scores import Scores
from ..statistic.windows import FINEST_WINDOWS, Edges

# A peak may lie this many edges from a proposed break, and `place_candidates` may move it as far.
MAX_MOVE = 2
# In the directionality index, a pixel's weight falls by a factor of e over the narrowest window.
DIRECTIONALITY_DECAY_BINS = FINEST_WINDOWS[0]
# The directionality index reads this many diagonals.
N_DIRECTIONALITY_DIAGONALS = 3 * DIRECTIONALITY_DECAY_BINS
# The window of the narrowest contrast takes in this many diagonals, from the first with scores.
_N_CONTRAST_DIAGONALS = 3

# The next four constants were chosen on public maps. They trade calls on CTCF sites against
# agreement between replicates.

# At full depletion, a dip and a stripe count this much, relative to the candidate's own statistic.
DIP_WEIGHT = 3.0
STRIPE_WEIGHT = 2.0
# This much more evidence, in standard errors, makes an edge e times as likely to be the boundary.
EVIDENCE_TEMPERATURE = 2.5
# A call that is one edge off earns this much credit, where a call on the right edge earns 1.
NEIGHBOUR_CREDIT = 0.6

# An interval takes in the edges whose squared statistic is within this of the peak's. For a sharp
# step in a mean, a drop of 7.35 gives a 95% interval. Real boundaries are blurred, and need more.
INTERVAL_SQUARED_Z_DROP = 10.0
# It also takes in the edges near the call whose evidence is within this of the call's own.
INTERVAL_EVIDENCE_DROP = 6.0


def place_candidates(
    scores: Scores,
    edges: Edges,
    edge_indices: np.ndarray,
    interpolated_z: np.ndarray,
    sharpest_windows: np.ndarray,
    depletion: float,
    highest_z: np.ndarray,
    required_z: np.ndarray,
) -> np.ndarray:
    """Move each candidate to the nearby edge that is most likely on its boundary or next to it.

    Among the edges e within `MAX_MOVE` of a candidate, the one with the most credit is taken::

        odds(e) = exp(evidence(e) / EVIDENCE_TEMPERATURE)
        credit(e) = odds(e) + NEIGHBOUR_CREDIT * (odds(e - 1) + odds(e + 1))

    The odds of edges farther from the candidate count as zero.

    Parameters
    ----------
    scores, edges : Scores, Edges
        The scores and all edges of the region's finest level.
    edge_indices : ndarray of shape (n_candidates,)
        Where each candidate lies now, as an index into `edges`.
    interpolated_z : ndarray of shape (n_windows, n_edges)
        The statistic at each window and edge, from `StatisticTracks.interpolated`.
    sharpest_windows : ndarray of shape (n_candidates,)
        The row of `interpolated_z` that gives each candidate its z.
    depletion : float
        The depletion in the formula of the evidence.
    highest_z : ndarray of shape (n_edges,)
        Each edge's highest statistic at any sought window.
    required_z : ndarray of shape (n_candidates,)
        A candidate may not move to an edge whose `highest_z` is lower than this.

    Returns
    -------
    ndarray of shape (n_candidates,)
        The new indices into `edges`.
    """
    nearby, is_in_region = edges_around(edge_indices, MAX_MOVE, len(highest_z))
    statistics = interpolated_z[sharpest_windows[:, None], nearby]
    evidence = _position_evidence(scores, edges, nearby, statistics, depletion)

    # Taking off each candidate's highest evidence keeps the exponential from overflowing.
    log_odds = (evidence - evidence.max(axis=1, keepdims=True)) / EVIDENCE_TEMPERATURE
    odds = np.exp(log_odds) * is_in_region
    padded_odds = np.pad(odds, ((0, 0), (1, 1)))
    credit = odds + NEIGHBOUR_CREDIT * (padded_odds[:, :-2] + padded_odds[:, 2:])

    is_allowed = is_in_region & (highest_z[nearby] >= required_z[:, None])
    best_columns = np.where(is_allowed, credit, -1).argmax(axis=1)
    return nearby[np.arange(len(nearby)), best_columns]


def position_intervals(
    scores: Scores,
    edges: Edges,
    edge_indices: np.ndarray,
    interpolated_z: np.ndarray,
    sharpest_windows: np.ndarray,
    window_spans: np.ndarray,
    clear_indices: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each call, the stretch of edges on which its boundary may lie.

    The edges in range of a call are those within half its window, or within ``MAX_MOVE + 1`` if
    that is more, and at most halfway to the next clear candidate. The interval runs from the first
    to the last edge in range that meets either of two conditions:

    - Its max(z, 0)**2 is within `INTERVAL_SQUARED_Z_DROP` of the highest in range.
    - It is within `MAX_MOVE` of the call, and its evidence is at most `INTERVAL_EVIDENCE_DROP`
      below the call's. The call's own edge always meets this.

    Parameters
    ----------
    scores, edges, edge_indices, interpolated_z, sharpest_windows
        These are as in `place_candidates`, with the calls as the candidates.
    window_spans : ndarray of shape (n_calls,)
        How many of the finest bins each call's window takes in to either side.
    clear_indices : ndarray of shape (n_clear,)
        The region's clear candidates, as sorted indices into `edges`.

    Returns
    -------
    low_borders, high_borders : ndarray of shape (n_calls,)
        The first and the last border of each interval.
    """
    radii = np.maximum(MAX_MOVE + 1, window_spans // 2)
    max_radius = int(radii.max(initial=MAX_MOVE + 1))
    nearby, _ = edges_around(edge_indices, max_radius, len(edges.left))
    is_in_range = np.abs(nearby - edge_indices[:, None]) <= radii[:, None]
    is_in_range &= _is_within_halfway(nearby, edge_indices, clear_indices)

    statistics = interpolated_z[sharpest_windows[:, None], nearby]
    squares = np.where(is_in_range, np.fmax(statistics, 0), 0) ** 2
    is_plausible = squares >= squares.max(axis=1, keepdims=True) - INTERVAL_SQUARED_Z_DROP

    # The call stands in the middle column, and these are the columns within MAX_MOVE of it.
    closest = slice(max_radius - MAX_MOVE, max_radius + MAX_MOVE + 1)
    depletion = measure_depletion(scores, edges.take(clear_indices))
    evidence = _position_evidence(
        scores, edges, nearby[:, closest], statistics[:, closest], depletion
    )
    evidence_at_call = evidence[:, [MAX_MOVE]]
    is_plausible[:, closest] |= evidence >= evidence_at_call - INTERVAL_EVIDENCE_DROP

    # An edge that does not qualify is replaced by the call's own, which widens no interval.
    plausible_edges = np.where(is_plausible & is_in_range, nearby, edge_indices[:, None])
    return edges.left[plausible_edges.min(axis=1)], edges.right[plausible_edges.max(axis=1)]


def measure_depletion(scores: Scores, clear_edges: Edges) -> float:
    """Return how depleted the nearest pixels across the given edges are, from 0 to 1.

    Let d be the nearest tested diagonal other than the main one. On it, d pixels cross each edge.
    The result is minus their mean score, clipped to that range. Without edges, it is 0.
    """
    d = max(1, scores.first_diagonal)
    rows = np.maximum(clear_edges.borders[:, None] - 1 - np.arange(d), 0)
    mean_score = scores.values[d, rows].sum() / max(1, rows.size)
    return float(np.clip(-mean_score, 0, 1))


def edges_around(
    edge_indices: np.ndarray, radius: int, n_edges: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices within `radius` of each given edge, and whether the region has them.

    Both arrays have the shape ``(len(edge_indices), 2 * radius + 1)``, with the given edge in the
    middle column. An index past an end of the region is replaced by the edge at that end.
    """
    nearby = edge_indices[:, None] + np.arange(-radius, radius + 1)
    is_in_region = (nearby >= 0) & (nearby < n_edges)
    return np.clip(nearby, 0, n_edges - 1), is_in_region


def _position_evidence(
    scores: Scores, edges: Edges, nearby: np.ndarray, statistics: np.ndarray, depletion: float
) -> np.ndarray:
    """Return the evidence of the module's docstring, for the edges with the indices `nearby`.

    `statistics` holds their z. Both arrays and the result are ``(n_candidates, n_nearby)``.
    """
    # Placing may use a diagonal that is too near the main one to be tested.
    scores = scores._replace(first_diagonal=scores.first_scored_diagonal)
    nearby_edges = edges.take(nearby.ravel())
    leftward = -_directionality(scores, nearby_edges.left - 1)
    rightward = _directionality(scores, nearby_edges.right)

    turn = leftward + rightward
    stripe = np.maximum(leftward, rightward)
    dip = _narrowest_contrast(scores, nearby_edges)
    from_near_pixels = turn + depletion * (DIP_WEIGHT * dip + STRIPE_WEIGHT * stripe)
    return np.nan_to_num(statistics) + from_near_pixels.reshape(nearby.shape)


def _directionality(scores: Scores, bins: np.ndarray) -> np.ndarray:
    """Return how much each bin prefers contacts to its right over those to its left, as a z-score.

    With s a pixel's score, and w_d = exp(-d / DIRECTIONALITY_DECAY_BINS), bin i has the index::

        sum(w_d * (s[i, i + d] - s[i - d, i])) / sqrt(2 * sum(w_d**2))

    The sums run over ``max(1, scores.first_diagonal) <= d < N_DIRECTIONALITY_DIAGONALS``. Scores
    are taken to have a variance of one, and a pixel outside the region scores zero.
    """
    diagonals = np.arange(max(1, scores.first_diagonal), N_DIRECTIONALITY_DIAGONALS)[:, None]
    diagonal_weights = np.exp(-diagonals / DIRECTIONALITY_DECAY_BINS)

    # In the flattened band, pixel (i - d, i) stands d places before pixel (i, i + d). These arrays
    # have the shape (n_diagonals, len(bins)).
    flat_scores = scores.values.ravel()
    flat_indices = diagonals * len(scores.valid) + bins
    has_left_pixel = bins >= diagonals
    differences = flat_scores.take(flat_indices)
    differences -= flat_scores.take(flat_indices - diagonals) * has_left_pixel

    # If all these diagonals are ignored, both sums are empty, and the index is zero.
    variance = 2 * (diagonal_weights**2).sum() or 1
    return (diagonal_weights * differences).sum(axis=0) / np.sqrt(variance)


def _narrowest_contrast(scores: Scores, edges: Edges) -> np.ndarray:
    """Return the z-score of each edge's pooled contrast at a window of a few bins.

    It is zero for an edge that lacks the pixels for it.
    """
    window = max(1, scores.first_diagonal) + _N_CONTRAST_DIAGONALS
    flanks = edges.flanks(window, len(scores.valid))
    _, pooled_moments = flank_sums(scores, flanks).contrasts()
    contrast, variance = pooled_moments[:2]
    return np.nan_to_num(contrast / np.sqrt(np.where(variance > 0, variance, np.nan)))


def _is_within_halfway(
    nearby: np.ndarray, edge_indices: np.ndarray, clear_indices: np.ndarray
) -> np.ndarray:
    """Tell which edges around each call lie at most halfway to the next clear candidate."""
    neighbours = np.r_[-np.inf, clear_indices, np.inf]
    # A call that is clear itself is not its own neighbour.
    previous = neighbours[np.searchsorted(neighbours, edge_indices) - 1]
    following = neighbours[np.searchsorted(neighbours, edge_indices, side="right")]
    halfway_back = (previous + edge_indices) / 2
    halfway_on = (following + edge_indices) / 2
    return (nearby >= halfway_back[:, None]) & (nearby <= halfway_on[:, None])
