"""The staged tree: an estimate from a posterior, or a model built by hand."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..base.checks import Seed, check_count, check_number, plural, resolve_seed
from ..base.notes import Note, warn
from ..data.columns import find_names
from ..data.levels import Level
from ..data.options import TableOptions
from ..data.reading import Source, as_frame
from ..data.table import tabulate
from ..errors import StagewidgetsError
from ..inference.stages.table import stage_table
from ..model import building
from ..model.coded_tree import CodedTree
from ..model.contrast import Contrast, Question
from ..model.counts import TreeCounts
from ..model.risks import tree_refusal
from ..model.structure import Depends, dependences, positions
from ..plots.palette import stage_colour
from .tree_drawing import Drawable


class StagedTree(Drawable):
    """A staged tree with its probabilities.

    Parameters
    ----------
    levels : mapping of variable to list
        The variables in causal order, each with its levels.
    stages : mapping of variable to list, optional
        A stage label for each context, first variable slowest. A variable left out has a
        stage for each context.
    probabilities : mapping of variable to array_like, optional
        A row for each stage and a column for each level. Numbered stages are in numerical
        order, others in order of appearance. A variable left out is uniform.
    treatment, outcome, treated, control, event : optional
        The contrast for `ate` and `cate`, as in `fit`.

    Examples
    --------
    >>> tree = StagedTree(
    ...     {"smoker": ["no", "yes"], "ill": ["no", "yes"]},
    ...     probabilities={"smoker": [0.7, 0.3], "ill": [[0.9, 0.1], [0.6, 0.4]]},
    ... )
    >>> round(tree.ate("smoker", "ill"), 2)
    0.3
    """

    def __init__(
        self,
        levels: Mapping[Any, Sequence[Any]],
        stages: Mapping[Any, Any] | None = None,
        probabilities: Mapping[Any, Any] | None = None,
        *,
        treatment: Hashable | None = None,
        outcome: Hashable | None = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
    ) -> None:
        tree = building.tree_from_levels(levels)
        question = Question.ask(tree, treatment, outcome).refine(tree, treated, control, event)
        self._model = building.build_model(tree, stages or {}, probabilities or {}, question)

    @classmethod
    def from_parents(
        cls,
        levels: Mapping[Any, Sequence[Any]],
        parents: Mapping[Any, Sequence[Any]],
        probabilities: Mapping[Any, Any] | None = None,
        **contrast: Any,
    ) -> Self:
        """Build the staged tree of a Bayesian network.

        Parameters
        ----------
        levels, probabilities, **contrast
            As for `StagedTree`. A variable has a stage for each combination of its parents'
            levels, the earliest parent slowest.
        parents : mapping of variable to list
            Each variable's parents. A variable left out has none.

        Returns
        -------
        StagedTree
        """
        tree = building.tree_from_levels(levels)
        of = {
            tree.depth_of(name, "parents"): find_names(
                given, tree.names, "parents", "the variables"
            )
            for name, given in parents.items()
        }
        stages = {
            name: building.stages_of_parents(tree, depth, of.get(depth, []))
            for depth, name in enumerate(tree.names)
        }
        return cls(levels, stages, probabilities, **contrast)

    @property
    def order(self) -> list[Hashable]:
        """The variables, in order."""
        return list(self._model.tree.names)

    @property
    def levels(self) -> dict[Hashable, list[Level]]:
        """Each variable's levels, in order."""
        return dict(zip(self.order, map(list, self._model.tree.levels), strict=True))

    def contexts(self, variable: Hashable) -> pd.DataFrame:
        """Return a variable's contexts: a row a context, a column a predecessor."""
        tree = self._model.tree
        return tree.frame(tree.codes(tree.depth_of(variable)))

    def stages(self, variable: Hashable) -> np.ndarray:
        """Return the stage number of each of a variable's contexts."""
        return self._model.labels[self._model.tree.depth_of(variable)].copy()

    def stage_of(self, variable: Hashable, context: Mapping[Any, Any] | Sequence[Any]) -> int:
        """Return the stage of one context, given as ``{predecessor: level}`` or levels in order."""
        depth = self._model.tree.depth_of(variable)
        return int(self._model.labels[depth][self._model.tree.find_context(depth, context)])

    def positions(self, variable: Hashable) -> np.ndarray:
        """Return each context's vertex in the chain event graph: same stage, same future."""
        return positions(self._model)[self._model.tree.depth_of(variable)]

    def stage_table(self, variable: Hashable, prob: float = 0.95) -> pd.DataFrame:
        """Describe each of a variable's stages.

        Parameters
        ----------
        variable : name
            Any variable of the tree.
        prob : float
            The level of the intervals, which take these stages as given.

        Returns
        -------
        DataFrame
            A row a stage: its contexts in words, colour and probabilities; with data, also its
            rows, intervals, and each continuous covariate's mean and sd in original units. A
            measured outcome's stages, which are of its bands, also have its `mean` and `sd`.
            Where outcomes are missing, the event's chance is also given among those `known`.
        """
        table = stage_table(self._model, self._model.tree.depth_of(variable), prob)
        table.insert(1, "colour", [stage_colour(stage) for stage in table.index])
        return table

    def dependences(self) -> pd.DataFrame:
        """List the minimal DAG's edges, each as total, context-specific, partial or local.

        An estimate under the rule prior also has "additive" ones: dependences that its rules
        miss, but that the data show. See `Posterior.independences`.
        """
        found = dependences(self._model, depends=self._depends)
        edges = [(self.order[a], self.order[b], kind) for a, b, kind in found]
        return pd.DataFrame(edges, columns=["parent", "child", "kind"])

    def sample(self, n: int, rng: Seed = None) -> pd.DataFrame:
        """Simulate `n` rows, with a categorical column for each variable."""
        codes = self._model.sample(check_count("n", n, 0), np.random.default_rng(resolve_seed(rng)))
        return self._model.tree.frame(codes)

    def probability(
        self, event: Mapping[Any, Any], given: Mapping[Any, Any] | None = None
    ) -> float:
        """Return P(event | given), each a ``{variable: level}`` on any variables."""
        tree = self._model.tree
        condition = tree.condition(given or {}, "given")
        return self._model.probability(tree.condition(event, "event"), condition)

    def intervene(self, do: Mapping[Any, Any]) -> "StagedTree":
        """Return the tree in which each ``{variable: level}`` of `do` is forced."""
        return staged_tree(
            self._model.intervene(self._model.tree.condition(do, "do")), kind=type(self)
        )

    def ate(self, treatment: Hashable = None, outcome: Hashable = None, **labels: Any) -> float:
        """Return the average treatment effect that the tree's probabilities imply.

        Risks are among those whose outcome is known. A measured or a timed outcome is refused, as
        the tree has too little of it: see `Posterior.ate`.

        Parameters
        ----------
        treatment, outcome : name, optional
            By default the tree's own.
        **labels
            `treated`, `control` and `event`, as in `fit`.

        Returns
        -------
        float
        """
        contrast = self._contrast(treatment, outcome, labels)
        effects, shares = self._model.effects(contrast), self._model.reach(contrast.treatment)
        if (compared := ~np.isnan(effects)).all():
            return float(shares @ effects)
        if not shares[compared].any():
            raise StagewidgetsError("No profile can receive both arms, so there is no effect.")
        left_out = shares[~compared].sum()
        text = f"The effect leaves out the {left_out:.1%} who cannot receive both arms."
        warn([Note("left_out", text, share=float(left_out))])
        return float(np.average(effects[compared], weights=shares[compared]))

    def cate(
        self, treatment: Hashable = None, outcome: Hashable = None, **labels: Any
    ) -> pd.Series:
        """Return the effect in each profile, or NaN where an arm is impossible; as for `ate`."""
        contrast = self._contrast(treatment, outcome, labels)
        index = self._model.tree.context_index(contrast.treatment)
        return pd.Series(self._model.effects(contrast), index=index, name="cate")

    def refit(
        self, data: Source, *, a: float = 1.0, counts: Hashable | None = None
    ) -> "StagedTree":
        """Estimate the probabilities of these stages from data.

        Parameters
        ----------
        data : DataFrame or path
            A table with the tree's variables.
        a : float
            The Dirichlet prior's weight. With 0, the observed frequencies.
        counts : name, optional
            A column of frequencies.

        Returns
        -------
        StagedTree
        """
        model = self._model
        stages = {depth: model.labels[depth] for depth in model.staged}
        weight = check_number("a", a, at_least=0)
        laid = self._counts(data, counts)
        return staged_tree(
            CodedTree.estimate(laid, stages, weight, model.question, model.boxes), kind=type(self)
        )

    def log_marginal_likelihood(
        self, data: Source | None = None, *, a: float | None = None, counts: Hashable | None = None
    ) -> float:
        """Return the log probability of the data given the stages. Arguments are as for `refit`.

        By default the data, and `a`, are those that the tree was estimated with.
        """
        weight = check_number("a", (self._model.a or 1.0) if a is None else a, above=0)
        return self._model.log_marginal_likelihood(self._counts(data, counts), weight)

    def bic(self, data: Source | None = None, *, counts: Hashable | None = None) -> float:
        """Return the BIC, −2 log L + k log n, on `data` or the tree's own. Less is better."""
        return self._model.bic(self._counts(data, counts))

    def _counts(self, data: Source | None, counts: Hashable | None) -> TreeCounts:
        if data is not None:
            frame, notices = as_frame(data)
            table = tabulate(frame, self.order, self._options(counts))
            warn([*notices, *table.notices] if table.dropped else notices)
            return building.lay_on_tree(self._model.tree, table)
        if self._model.counts is None:
            raise StagewidgetsError("This tree was not estimated from data. Pass data=.")
        return self._model.counts

    def _options(self, counts: Hashable | None) -> TableOptions:
        """Read other rows as the tree's own were read."""
        stated: dict[Hashable, Any] = dict.fromkeys(self.order, False)
        if self._model.counts is None:
            return TableOptions(counts=counts, continuous=stated)
        table, question = self._model.counts.table, self._model.question
        stated |= {self.order[depth]: at.tolist() or True for depth, at in table.bands.items()}
        how = table.collection
        options = TableOptions(counts=counts, continuous=stated)
        if how.measured is None and how.time is None and how.missing != "model":
            return options
        treatment, outcome = question.roles()
        return replace(
            options,
            continuous={
                name: stated[name] for name in (*self.order[:treatment], self.order[outcome])
            },
            missing=how.missing,
            treatment=self.order[treatment],
            outcome=self.order[outcome],
            time=how.time,
            horizon=how.horizon,
            censored=None if how.censored is None else table.levels[outcome][how.censored],
        )

    def _contrast(self, treatment: Hashable, outcome: Hashable, labels: dict[str, Any]) -> Contrast:
        tree, question = self._model.tree, self._model.question
        if treatment is not None or outcome is not None:
            asked = Question.ask(tree, treatment, outcome)
            if asked.outcome != question.outcome:
                gaps = {} if self._model.counts is None else self._model.counts.table.gaps
                question = replace(asked, unseen=gaps.get(asked.roles()[1]))
            elif asked.treatment != question.treatment:
                question = replace(
                    asked,
                    unseen=question.unseen,
                    censored=question.censored,
                    measured=question.measured,
                )
        first, last = question.roles()
        if any((tree.possible(d) & (tree.children(d) < 0)).any() for d in range(first, last)):
            raise StagewidgetsError(
                "This tree leaves out paths from that treatment to that outcome. Fit with them "
                "as treatment= and outcome=, or with contexts='all'."
            )
        if reason := question.beyond_tree(tree):
            raise tree_refusal(reason)
        warn(Note("tree_caveat", text) for text in self._caveats(None))
        return question.refine(tree, **labels).contrast(tree)

    def __repr__(self) -> str:
        model = self._model
        parts = [
            f"{name} ({plural(len(np.unique(model.labels[depth])), 'stage')})"
            if depth in model.staged
            else str(name)
            for depth, name in enumerate(self.order)
        ]
        return f"<StagedTree: {' → '.join(parts)}>"


def staged_tree(
    model: CodedTree,
    notes: Sequence[str] = (),
    kind: type[StagedTree] = StagedTree,
    depends: Depends | None = None,
) -> StagedTree:
    """Show a coded tree with labels."""
    tree = kind.__new__(kind)
    tree._model, tree._notes, tree._depends = model, tuple(notes), depends  # noqa: SLF001
    return tree


def coded_tree(tree: StagedTree) -> CodedTree:
    """Return what lies under a tree, for the package's own use."""
    return tree._model  # noqa: SLF001
