"""What can be said of an analysis before any sampling."""

from collections.abc import Hashable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import pandas as pd

from ..base.notes import Note, as_warnings, ranked
from ..data.levels import Level
from ..inference.coded_posterior import open_question
from ..inference.effects.notes import positivity
from ..inference.priors.suitability import prior_notes
from ..model.empty_branches import empty_branch_notices
from ..model.impossible import path_labels
from ..model.prior import Prior
from ..model.rule_prior import RulePrior
from ..model.specification import Specification
from .baseline import Baseline, baseline


def input_notes(spec: Specification) -> list[Note]:
    """Say what is wrong with the data, or with the prior for these data."""
    return [
        *spec.table.notices,
        *empty_branch_notices(spec.counts, spec.empty_branches),
        *positivity.positivity_notes(spec),
        *prior_notes(spec),
    ]


class AnalysisFacts:
    """The data and the choices, as both `Analysis` and `Posterior` show them."""

    _spec: Specification

    @property
    def order(self) -> list[Hashable]:
        """The variables, in order."""
        return list(self._spec.tree.names)

    @property
    def levels(self) -> dict[Hashable, list[Level]]:
        """Each variable's levels, in order."""
        return dict(zip(self.order, map(list, self._spec.tree.levels), strict=True))

    @property
    def treatment(self) -> Hashable | None:
        """The treatment's name, if there is one."""
        depth = self._spec.question.treatment
        return None if depth is None else self.order[depth]

    @property
    def outcome(self) -> Hashable | None:
        """The outcome's name, if there is one."""
        depth = self._spec.question.outcome
        return None if depth is None else self.order[depth]

    @property
    def confounders(self) -> list[Hashable]:
        """The variables before the treatment, which effects are adjusted for."""
        return self.order[: self._spec.question.treatment or 0]

    @property
    def continuous(self) -> dict[Hashable, list[float]]:
        """The continuous confounders, each with the values at which a band of the tree starts."""
        table = self._spec.table
        return {
            self.order[depth]: table.bands[depth].tolist() for depth in sorted(table.continuous)
        }

    @property
    def is_measured(self) -> bool:
        """Whether the outcome is a measurement, so that effects are on its mean."""
        return self._spec.question.measured

    @property
    def design(self) -> dict[str, Any]:
        """Those of `weights`, `clusters`, `strata`, `time` and `horizon` that are in use."""
        roles = ("weights", "clusters", "strata", "time", "horizon")
        stated = {role: getattr(self._spec.table.collection, role) for role in roles}
        return {role: value for role, value in stated.items() if value is not None}

    @property
    def impossible(self) -> list[dict[Hashable, Any]] | str:
        """The paths that cannot occur, as `fit` takes them."""
        return deepcopy(self._spec.options.impossible)

    @property
    def contrast(self) -> dict[str, Any] | None:
        """The `treated`, `control` and `event` labels; None while any is still to be chosen.

        An event of several levels is a list. That of a measured outcome is None.
        """
        return self.partial_contrast if open_question(self._spec) is None else None

    @property
    def partial_contrast(self) -> dict[str, Any]:
        """As much of `contrast` as is settled, with None for the rest."""
        labels: dict[str, Any] = dict.fromkeys(("treated", "control", "event"))
        if self.treatment is not None:
            tree = self._spec.tree
            known = self._spec.question.implied(tree)
            arms, levels = (tree.levels[depth] for depth in known.roles())
            for role in ("treated", "control"):
                if (arm := getattr(known, role)) is not None:
                    labels[role] = arms[arm]
            if events := [levels[level] for level in known.event or ()]:
                labels["event"] = events if len(events) > 1 else events[0]
        return labels

    @property
    def learned(self) -> list[Hashable]:
        """The variables whose stages are learned."""
        return [self.order[depth] for depth in self._spec.learned]

    @property
    def prior(self) -> Prior | RulePrior:
        """The prior."""
        return replace(self._spec.prior)

    @property
    def rows(self) -> int:
        """The number of rows used."""
        return self._spec.table.rows

    @property
    def dropped(self) -> int:
        """The number of rows left out for missing values."""
        return self._spec.table.dropped

    @property
    def notes(self) -> list[Note]:
        """What was noticed in the data, positivity included, the weightiest first."""
        return ranked(input_notes(self._spec))

    @property
    def warnings(self) -> list[str]:
        """The `notes` with their advice, as text, and without the housekeeping."""
        return as_warnings(self.notes)

    def contexts(self, variable: Hashable | None = None) -> pd.DataFrame:
        """Return a variable's contexts: a row a context, a column a predecessor."""
        return self._spec.tree.frame(self._spec.tree.codes(self._depth(variable)))

    def context_number(self, variable: Hashable, context: int | Mapping[Any, Any]) -> int:
        """Return the row of `contexts` that has the given levels, or check a row's number."""
        tree, depth = self._spec.tree, self._depth(variable)
        return (
            tree.find_context(depth, context)
            if isinstance(context, Mapping)
            else tree.check_context(depth, context)
        )

    def counts(self, variable: Hashable | None = None) -> pd.DataFrame:
        """Return a variable's counts: a row a context, a column a level."""
        tree, depth = self._spec.tree, self._depth(variable)
        counts = self._spec.counts.at(depth).copy()
        return pd.DataFrame(counts, tree.context_index(depth), list(tree.levels[depth]))

    def empty_branches(self) -> list[dict[Hashable, Any]]:
        """List the paths without rows where many are expected: candidates for `impossible`."""
        return [path_labels(self._spec.table, path) for path in self._spec.empty_branches]

    def baseline(self, *, treated: Any = None, control: Any = None) -> Baseline:
        """Describe the confounders in each arm, as they were observed: a paper's Table 1.

        Parameters
        ----------
        treated, control : label, optional
            The arms; by default those of `fit`.

        Returns
        -------
        Baseline
            A row for a continuous or binary confounder, and for each level of any other. For each
            arm: the `rows` with that level, or with a value; their share, or `mean` and `sd`; and
            the rows that are `missing` it. Then the standardised `difference`. Counts are
            unweighted, and all else is under any `weights`.
        """
        return baseline(self._spec, treated, control)

    def overlap(self) -> pd.DataFrame:
        """Tabulate each profile's rows by arm, its `share` of all rows, and any `empty_arm`."""
        return positivity.overlap(self._spec)

    def overview(self) -> pd.DataFrame:
        """Tabulate each variable's role, levels, contexts, and contexts without rows."""
        spec, tree = self._spec, self._spec.tree
        rows = [
            (
                self._role(depth),
                ", ".join(map(str, tree.levels[depth])),
                tree.size(depth),
                int((spec.counts.rows(depth) == 0).sum()),
                depth in spec.learned,
            )
            for depth in range(len(tree))
        ]
        columns = ["role", "levels", "contexts", "empty_contexts", "learned"]
        index = pd.Index(self.order, name="variable", tupleize_cols=False)
        return pd.DataFrame(rows, index, columns)

    def _role(self, depth: int) -> str:
        if depth in self._spec.table.continuous:
            return f"continuous {'variable' if self.treatment is None else 'confounder'}"
        if self.treatment is None:
            return "variable"
        treatment, outcome = self._spec.question.roles()
        if depth in (treatment, outcome):
            return "treatment" if depth == treatment else "outcome"
        return "confounder" if depth < treatment else "mediator" if depth < outcome else "later"

    def _depth(self, variable: Hashable | None) -> int:
        if variable is None:
            return self._spec.learned_depth(None)
        return self._spec.tree.depth_of(variable)


def specification(facts: AnalysisFacts) -> Specification:
    """Return what lies under an analysis or a posterior, for the package's own use."""
    return facts._spec  # noqa: SLF001
