"""The rule posterior by a plain list of all trees, sharing no code with the package."""

from itertools import product
from math import lgamma

import numpy as np


def every_profile(widths):
    return np.array(list(product(*map(range, widths))), np.int16)


def inside(box, codes):
    return np.all((np.array(box) < 0) | (codes == box), axis=1)


class Listing:
    """Every tree of a problem with its posterior probability, and what follows from them."""

    def __init__(self, problem, scope=None):
        self.problem, self.scope = problem, scope
        self.splits = np.array([problem.split]) if problem.split else np.linspace(0.1, 0.9, 9)
        trees = self.grow((-1,) * len(problem.widths))
        self.preorders, self.leaves, joint = zip(*trees, strict=True)
        self.joint = np.array(joint) / len(self.splits)
        self.log_evidence = np.log(self.joint.sum())
        self.joint /= self.joint.sum()
        self.probabilities = self.joint.sum(axis=1)

    def counts(self, box):
        return self.problem.counts[inside(box, self.problem.codes)].sum(axis=0)

    def likelihood(self, box):
        a, counts = self.problem.a, self.counts(box) * (not self.problem.prior_only)
        share = a / len(counts)
        terms = sum(lgamma(share + count) - lgamma(share) for count in counts)
        return np.exp(lgamma(a) - lgamma(a + counts.sum()) + terms)

    def grow(self, box):
        """List the subtrees of a box: preorder, leaves, and prior times likelihood by ρ."""
        problem, scope = self.problem, self.scope
        free = [j for j, level in enumerate(box) if level < 0 and problem.widths[j] > 1]
        depth = sum(level >= 0 for level in box)
        certain = depth == 0 and problem.first is not None
        few = self.counts(box).sum() < problem.min_rows and not certain
        if not free or depth == problem.max_depth or few:
            return [((-1,), [box], np.full(len(self.splits), self.likelihood(box)))]
        trees = [((-1,), [box], (1 - self.splits) * self.likelihood(box))]
        if certain:
            trees, free = [], [problem.first]
        for j in free:
            if scope and (j not in scope.candidates or depth == scope.depth):
                continue
            children = [(*box[:j], level, *box[j + 1 :]) for level in range(problem.widths[j])]
            for parts in product(*map(self.grow, children)):
                preorders, leaves, weights = zip(*parts, strict=True)
                weight = (1 if certain else self.splits / len(free)) * np.prod(weights, axis=0)
                trees.append((sum(preorders, (j,)), [b for part in leaves for b in part], weight))
        return trees

    def expect(self, of_leaf):
        """The posterior mean of a sum over a tree's leaves."""
        chances = {}
        for probability, leaves in zip(self.probabilities, self.leaves, strict=True):
            for box in leaves:
                chances[box] = chances.get(box, 0) + probability
        return sum(chance * of_leaf(box) for box, chance in chances.items())

    def coclustering(self, codes):
        return self.expect(lambda box: np.outer(inside(box, codes), inside(box, codes)))

    def predict(self, codes):
        def of_leaf(box):
            counts = self.counts(box) * (not self.problem.prior_only)
            shapes = counts + self.problem.a / len(counts)
            return np.outer(inside(box, codes), shapes / shapes.sum())

        return self.expect(of_leaf)

    def relevance(self):
        rows = self.problem.counts.sum()
        return self.expect(lambda box: (np.array(box) >= 0) * self.counts(box).sum() / rows)
