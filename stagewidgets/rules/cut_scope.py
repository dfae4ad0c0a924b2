"""Which cuts to sum over, and how deep, when a budget does not reach to all of them."""

from math import comb

import numpy as np
from scipy.special import softmax

from .cut_posterior import CutPosterior, CutProblem
from .forest import LEAF
from .scope import best_splits

_USUAL_DEPTH, _MOST_DEPTH = 3, 6
_MOST_BOXES = 500_000  # 72 cuts three deep, 30 four deep, or 20 five deep
_MOST_ADDITIONS = 1.5e9  # of a record to a box
_RARE_SHARE = 0.3  # of a record's answers
_WORTH_DEEPENING = 3.0  # in log evidence
_PROBES = 100


def search_cuts(problem: CutProblem) -> CutPosterior:
    """Return the posterior three deep on the best cuts, or deeper while the evidence rises."""
    found = CutPosterior(problem, _screen(problem, _room(problem, _USUAL_DEPTH)), _USUAL_DEPTH)
    while found.log_evidence > _WORTH_DEEPENING and found.depth < _MOST_DEPTH:
        promise, wanted = _promise(problem, found)
        if not wanted:
            break
        depth = found.depth + 1
        deeper = CutPosterior(problem, _best(promise, _room(problem, depth)), depth)
        if deeper.log_evidence <= found.log_evidence:
            break
        found = deeper
    return found


def _best(scores: np.ndarray, most: int) -> np.ndarray:
    return np.argsort(-scores.round(9), kind="stable")[:most]


def _room(problem: CutProblem, depth: int) -> int:
    """Count the cuts that the budget allows at a depth."""
    count = depth
    while (
        count < len(problem.cuts)
        and comb(count + 1, depth) * 2**depth <= _MOST_BOXES
        and comb(count + 1, depth) * _RARE_SHARE**depth * len(problem.codes) <= _MOST_ADDITIONS
    ):
        count += 1
    return count


def _screen(problem: CutProblem, most: int) -> np.ndarray:
    """Keep the cuts that offer the best splits: alone if they are very many, and then in pairs."""
    kept = np.arange(len(problem.cuts))
    for depth, room in ((1, max(_room(problem, 2), most)), (2, most)):
        if len(kept) > room:
            lattice, sums = problem.boxes(kept.tolist(), depth)
            large = sums[:, 0] >= problem.min_rows
            scores = [
                best_splits(lattice, np.where(large, leaf.log_marginal(sums[:, 1:]), -1e9), large)
                for leaf in problem.leaves
            ]
            kept = kept[_best(np.max(scores, axis=0) + np.log(problem.cuts.chances[kept]), room)]
    return kept


def _promise(problem: CutProblem, found: CutPosterior) -> tuple[np.ndarray, bool]:
    """Return each cut's chance of being used, now or on a leaf of the best tree.

    Also say whether a leaf would much sooner split, which suggests that the scope prevented it.
    """
    cuts, tree = problem.cuts, found.most_probable()
    draws = found.draw(_PROBES, np.random.default_rng(0))
    leaf_model = problem.leaves[int(np.bincount(draws.model).argmax())]
    used = np.unique(tree.preorder[tree.preorder != LEAF])
    promise, wanted = draws.forest.uses().mean(axis=0), False
    promise[used] += 1
    answers = cuts[used].answers(problem.codes)
    for box in tree.boxes(0)[:, used]:
        inside = (answers[:, box >= 0] == box[box >= 0]).all(axis=1)
        codes, values = problem.codes[inside], problem.values[inside]
        whole = values.sum(axis=0, keepdims=True)
        yes = np.column_stack([cuts.totals(codes, column) for column in values.T])
        allowed = np.minimum(yes[:, 0], whole[0, 0] - yes[:, 0]) >= problem.min_rows
        gains = sum(leaf_model.log_marginal(side[allowed, 1:]) for side in (yes, whole - yes))
        stay = leaf_model.log_marginal(whole[:, 1:])
        chances = softmax(np.append(gains + np.log(cuts.chances[allowed]), stay))
        promise[allowed] += chances[:-1]
        wanted |= chances[-1] < 0.25
    return promise, bool(wanted)
