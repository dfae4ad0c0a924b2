"""Known truths to simulate from. Variables are X1, X2, …, with levels "no" and "yes"."""

from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit

from ..base.checks import Seed, check_choice, check_count, check_number, resolve_seed
from ..errors import StagewidgetsError
from ..results.tree import StagedTree

PROBABILITIES = ("exponential", "uniform")


def _binary_tree(stages: Sequence[Sequence[int]], chances: Sequence[Sequence[float]]) -> StagedTree:
    """Build a tree whose last two variables are the treatment and the outcome."""
    names = [f"X{i + 1}" for i in range(len(stages))]
    return StagedTree(
        {name: ["no", "yes"] for name in names},
        dict(zip(names, stages, strict=True)),
        {name: [[1 - p, p] for p in yes] for name, yes in zip(names, chances, strict=True)},
        treatment=names[-2],
        outcome=names[-1],
    )


def six_variable_tree() -> StagedTree:
    """Return the paper's larger tree. X5 is the treatment, X6 the outcome, the ATE −0.1246."""
    outcome = [0, 1, 0, 1, 2, 1, 2, 1, 3, 3, 4, 5, 6, 6, 7, 5] * 2
    return _binary_tree(
        [[0], [0, 1], [0, 1, 0, 2], [0, 1, 2, 3, 0, 0, 2, 3], [0, 1, 2, 3] * 4, outcome],
        [
            [0.4],
            [0.5, 0.6],
            [0.6, 0.5, 0.3],
            [0.5, 0.6, 0.7, 0.3],
            [0.5, 0.6, 0.7, 0.3],
            [0.8, 0.3, 0.7, 0.5, 0.4, 0.6, 0.2, 0.1],
        ],
    )


def four_variable_tree() -> StagedTree:
    """Return the paper's smaller tree, in which two stages of X3 are hard to tell apart."""
    return _binary_tree(
        [[0], [0, 1], [0, 1, 0, 2], [0, 0, 1, 1, 0, 0, 2, 2]],
        [[0.4], [0.3, 0.7], [0.6, 0.3, 0.25], [0.3, 0.7, 0.25]],
    )


def random_tree(
    variables: int = 6, q: float = 0.5, probabilities: str = "exponential", rng: Seed = None
) -> StagedTree:
    """Draw a random staged tree on binary variables, as in the paper's comparison.

    Parameters
    ----------
    variables : int
        The last two are the treatment and the outcome. Each but the first gets one or more
        random parents, their number uniform, so the treatment need not affect the outcome.
    q : float
        The probability that each of the resulting stages then joins a random one.
    probabilities : {"exponential", "uniform"}
        The draws that are normalised to give a stage's probabilities.
    rng : int or Generator, optional

    Returns
    -------
    StagedTree
    """
    if check_number("q", q, at_least=0) > 1:
        raise StagewidgetsError(f"q must be from 0 to 1; got {q!r}.")
    generator = np.random.default_rng(resolve_seed(rng))
    exponential = check_choice("probabilities", probabilities, PROBABILITIES) == "exponential"
    levels = {depth: [0, 1] for depth in range(check_count("variables", variables, 2))}
    parents = {
        depth: generator.choice(depth, generator.integers(depth) + 1, replace=False).tolist()
        for depth in range(1, variables)
    }
    network = StagedTree.from_parents(levels, parents)
    stages, chances = [], []
    for depth in levels:
        labels = network.stages(depth)
        for stage in range(labels.max() + 1):
            if generator.random() < q:
                labels[labels == stage] = generator.choice(np.unique(labels))
        distinct, labels = np.unique(labels, return_inverse=True)
        shape = (len(distinct), 2)
        weights = generator.exponential(size=shape) if exponential else generator.random(shape)
        stages.append(labels.tolist())
        chances.append(weights[:, 1] / weights.sum(axis=1))
    return _binary_tree(stages, chances)


def logistic_tree(confounders: int = 4, rng: Seed = None, *, effect: float = 0.5) -> StagedTree:
    """Draw a logistic truth, in which no two contexts of the treatment or outcome share a stage.

    Parameters
    ----------
    confounders : int
        Independent, each "yes" with a probability between 0.3 and 0.7. Each adds between 0.2
        and 0.8 to the log odds of both the treatment and the outcome, so their biases add up.
    rng : int or Generator, optional
    effect : float
        The treatment's log odds ratio.

    Returns
    -------
    StagedTree
    """
    generator = np.random.default_rng(resolve_seed(rng))
    shares = generator.uniform(0.3, 0.7, check_count("confounders", confounders))
    centred = np.array(list(product([0, 1], repeat=confounders))) - shares
    to_treatment, to_outcome = generator.uniform(0.2, 0.8, (2, confounders))
    arms = check_number("effect", effect) * np.array([0, 1])
    outcome = expit((centred @ to_outcome)[:, None] - 0.75 + arms).ravel()
    chances = [*shares[:, None], expit(centred @ to_treatment), outcome]
    stages = [[0] * 2**depth for depth in range(confounders)]
    return _binary_tree([*stages, range(len(centred)), range(len(outcome))], chances)


def stage_covariate(
    tree: StagedTree,
    data: pd.DataFrame,
    variable: Hashable,
    means: Sequence[float],
    sds: float | Sequence[float] = 1.0,
    rng: Seed = None,
) -> pd.Series:
    """Draw a Gaussian covariate whose distribution depends on each row's stage.

    Parameters
    ----------
    tree : StagedTree
    data : DataFrame
        Rows with the tree's variables, as from `StagedTree.sample`.
    variable : name
        Whose stages count.
    means, sds : sequence of float
        One for each stage; or one sd for all.
    rng : int or Generator, optional

    Returns
    -------
    Series
    """
    contexts, labels = tree.contexts(variable), tree.stages(variable)
    if np.shape(means) != (labels.max() + 1,) or np.shape(sds) not in ((), np.shape(means)):
        raise StagewidgetsError(
            f"means and sds need a value for each of {labels.max() + 1} stages."
        )
    rows = np.zeros(len(data), dtype=int)
    if len(contexts.columns):
        index = pd.MultiIndex.from_frame(contexts)
        rows = index.get_indexer(pd.MultiIndex.from_frame(data[contexts.columns]))
    if (rows < 0).any():
        raise StagewidgetsError("Some rows of data have levels that are not in the tree.")
    stage, generator = labels[rows], np.random.default_rng(resolve_seed(rng))
    values = generator.normal(np.take(means, stage), np.broadcast_to(sds, len(means))[stage])
    return pd.Series(values, index=data.index)
