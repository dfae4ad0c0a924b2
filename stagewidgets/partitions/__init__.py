"""Summaries of random partitions, on plain arrays of any labels.

A partition is a vector with a label for each item. Draws are a (draw, item) array, or
(chain, draw, item). Only which items share a label matters.
"""

from .ball import CredibleBall, credible_ball
from .labels import canonical, match_labels
from .losses import adjusted_rand_index, binder, distances, expected_loss, hamming, rand_index, vi
from .pairs import coclustering, threshold_estimate
from .salso import point_estimate

__all__ = [
    "CredibleBall",
    "adjusted_rand_index",
    "binder",
    "canonical",
    "coclustering",
    "credible_ball",
    "distances",
    "expected_loss",
    "hamming",
    "match_labels",
    "point_estimate",
    "rand_index",
    "threshold_estimate",
    "vi",
]
