"""Weighted least squares of many measures at once, each with a mean for every pair of samples.

Arrays are [measure, sample]. The pairs' means are taken out rather than solved for, so time and
memory grow only in step with the number of samples.
"""

from typing import NamedTuple

import numpy as np


class Regression(NamedTuple):
    effects: np.ndarray  # [measure, term]; only their differences mean something
    explained: np.ndarray  # the weighted squares that the terms explain
    residual: np.ndarray  # and those that are left


def regress(terms: np.ndarray, pairs: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Regression:
    """`terms` is [sample, term], and `pairs` gives each sample's pair, counted from zero."""
    members = np.equal.outer(pairs, np.arange(pairs.max() + 1)).astype(float)
    pair_means = (weights * y) @ members / np.maximum(weights @ members, np.finfo(float).tiny)
    centred = y - pair_means[:, pairs]
    normal, moments = _normal_matrices(terms, pairs, weights), (weights * centred) @ terms
    # The terms overlap with the pairs' means, so a faint ridge picks one of the equal solutions.
    normal += 1e-9 * weights.sum(axis=1)[:, None, None] * np.eye(terms.shape[1])
    effects = np.linalg.solve(normal, moments[:, :, None])[:, :, 0]
    explained = np.maximum((effects * moments).sum(axis=1), 0)
    return Regression(effects, explained, np.maximum((weights * centred**2).sum(1) - explained, 0))


def degrees_of_freedom(
    terms: np.ndarray, pairs: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of the terms and of the residual, given which samples each measure can use."""
    normal = _normal_matrices(terms, pairs, usable.astype(float))
    of_terms = (np.linalg.eigvalsh(normal) > 1e-9).sum(axis=1)
    n_pairs = sum(usable[:, pairs == pair].any(axis=1) for pair in np.unique(pairs))
    return of_terms, usable.sum(axis=1) - n_pairs - of_terms


def _normal_matrices(terms: np.ndarray, pairs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[measure, term, term], of the terms less their weighted mean in each pair."""
    normal = np.tensordot(weights, terms[:, :, None] * terms[:, None], 1)
    for pair in np.unique(pairs):
        in_pair = weights[:, pairs == pair]
        sums = in_pair @ terms[pairs == pair]
        means = sums / np.maximum(in_pair.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        normal -= sums[:, :, None] * means[:, None]
    return normal
