"""Which edge a call is put on: a wide window finds a boundary, and the nearest pixels place it."""

import numpy as np

from ..jit import kernel
from .edges import Edges
from .oriented import BOTH, contrast, flank_sums
from .scores import Scores

MAX_MOVE = 2  # edges
STRIPE_BINS = 8  # over which a pixel's weight in its row falls to 1/e
STRIPE_DEPTH = 3 * STRIPE_BINS
DETAIL = 3.0  # weight of the sharp evidence against the call's own statistic, at a full dip
TEMPERATURE = 2.5  # the evidence, in standard errors, that makes an edge e times as likely
NEIGHBOUR = 0.5  # what being one edge off is worth, against a hit
_DOUBT = 5  # calls' worth of no dip, so that a few calls cannot show one by chance


def place(
    scores: Scores,
    edges: Edges,
    index: np.ndarray,
    tracks: np.ndarray,
    rungs: np.ndarray,
    allowed: np.ndarray,
) -> np.ndarray:
    """For each call, the allowed edge near it that is most likely on the boundary or next to it."""
    near = index[:, None] + np.arange(-MAX_MOVE, MAX_MOVE + 1)
    exists = (near >= 0) & (near < len(allowed))
    near = np.clip(near, 0, len(allowed) - 1)
    scores = scores._replace(first_diagonal=scores.nearest_diagonal)
    sharp = sharp_evidence(scores, edges.take(near.ravel())).reshape(near.shape)
    evidence = np.nan_to_num(tracks[rungs[:, None], near])
    evidence += DETAIL * dip(scores, edges.take(index)) * sharp
    odds = np.exp((evidence - evidence.max(axis=1, keepdims=True)) / TEMPERATURE) * exists
    odds = np.pad(odds, ((0, 0), (1, 1)))
    worth = odds[:, 1:-1] + NEIGHBOUR * (odds[:, :-2] + odds[:, 2:])
    return near[np.arange(len(near)), np.where(allowed[near] & exists, worth, -1).argmax(axis=1)]


def dip(scores: Scores, called: Edges) -> float:
    """How depleted the nearest pixels across the calls are, from 0 to 1.

    Mammalian boundaries are such dips; fly's are not, and the sharp evidence would mislead there.
    """
    d = max(1, scores.first_diagonal)
    rows = np.maximum(called.borders[:, None] - 1 - np.arange(d), 0)
    return float(np.clip(-scores.values[d, rows].sum() / d / (len(rows) + _DOUBT), 0, 1))


def sharp_evidence(scores: Scores, edges: Edges) -> np.ndarray:
    """The narrowest contrast, plus how much one of the edge's two bins prefers its own side."""
    flanks = edges.flanks(max(1, scores.first_diagonal) + 2, len(scores.valid))
    total, variance, _, _ = contrast(flank_sums(scores, flanks), BOTH)
    narrow = np.nan_to_num(total / np.sqrt(np.where(variance > 0, variance, np.nan)))
    return narrow + np.maximum(-direction(scores, edges.left - 1), direction(scores, edges.right))


@kernel
def direction(scores: Scores, bins: np.ndarray) -> np.ndarray:
    """Each bin's scores to the right less those to the left, in standard deviations."""
    totals, squares = np.zeros(len(bins)), 0.0
    for d in range(max(1, scores.first_diagonal), STRIPE_DEPTH):
        weight, values = np.exp(-d / STRIPE_BINS), scores.values[d]
        squares += 2 * weight * weight
        for k, i in enumerate(bins):
            totals[k] += weight * (values[i] - (values[i - d] if i >= d else 0.0))
    return totals / np.sqrt(max(squares, 1e-300))
