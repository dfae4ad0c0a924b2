"""What a posterior says about stages."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import partitions
from ..base.checks import check_count, check_number
from ..data.columns import find_names
from ..errors import StagewidgetsError
from ..inference.coded_posterior import CodedPosterior, model_with
from ..inference.independence import Independences
from ..inference.populations import select_contexts
from ..inference.staging import Stages
from .ball import StageBall
from .facts import AnalysisFacts
from .tree import StagedTree


class StageMethods(AnalysisFacts):
    """The methods of `Posterior` that describe the stages."""

    _coded: CodedPosterior

    def partitions(self, variable: Hashable | None = None) -> np.ndarray:
        """Return the read-only (chain, draw, context) stages, numbered by first appearance."""
        return self._coded.stagings[self._spec.learned_depth(variable)].partitions()

    def coclustering(
        self, variable: Hashable | None = None, *, given: Mapping[Hashable, Any] | None = None
    ) -> pd.DataFrame:
        """Return the probability that each pair of contexts shares a stage.

        Parameters
        ----------
        variable : name, optional
            A learned variable.
        given : mapping, optional
            Keep only the contexts with these levels.

        Returns
        -------
        DataFrame
            Square, and indexed by the contexts' levels. With exact draws it has no Monte
            Carlo error.
        """
        depth, tree = self._spec.learned_depth(variable), self._spec.tree
        contexts = select_contexts(tree, depth, given, "given")[0]
        together = self._coded.stagings[depth].coclustering(contexts if given else None)
        index = tree.context_index(depth)[contexts]
        return pd.DataFrame(together, index=index, columns=index, copy=False)

    def companions(self, variable: Hashable, context: Mapping[Any, Any]) -> pd.Series:
        """Return one context's row of `coclustering`, without building the matrix."""
        depth, tree = self._spec.learned_depth(variable), self._spec.tree
        row = self._coded.stagings[depth].companions(tree.find_context(depth, context))
        return pd.Series(row, index=tree.context_index(depth), name="probability")

    def point_estimate(
        self, loss: str = "vi", *, threshold: float = 0.5, max_stages: int | None = None
    ) -> StagedTree:
        """Return the staged tree with the least posterior expected loss.

        For a variable drawn exactly this is the exact optimum, whatever the seed. Otherwise,
        and under `max_stages`, SALSO searches the draws.

        Parameters
        ----------
        loss : {"vi", "binder", "threshold"}
            Variation of information or Binder's loss; or the older rule, which joins contexts
            whose probability of being apart is under `threshold`.
        threshold : float
            For ``loss="threshold"``.
        max_stages : int, optional
            The most stages that a variable may have, under "vi" or "binder".

        Returns
        -------
        StagedTree
            With posterior mean probabilities. Variables that were not learned keep a stage
            for each context.
        """
        stages = self._estimates(loss, threshold, max_stages)
        notes = [
            f"The stages of {self.order[depth]} are uncertain, so this estimate keeps more "
            "contexts apart than any draw does. See the co-clustering, or set max_stages=."
            for depth, of in stages.items()
            if of.labels.max() >= self._coded.stagings[depth].stage_counts().max()
        ]
        return StagedTree._of(model_with(self._spec, stages), notes)

    def _estimates(self, loss: str, *options: Any) -> dict[int, Stages]:
        return {d: self._coded.estimate(d, loss, *options) for d in self._spec.learned}

    def stage_table(
        self, variable: Hashable | None = None, *, loss: str = "vi", prob: float = 0.95
    ) -> pd.DataFrame:
        """Describe a variable's estimated stages; see `StagedTree.stage_table`."""
        name = self.order[self._spec.learned_depth(variable)]
        return self.point_estimate(loss).stage_table(name, prob)

    def credible_ball(
        self, variable: Hashable | None = None, prob: float = 0.95, loss: str = "vi"
    ) -> StageBall:
        """Return the partitions nearest to the point estimate that hold `prob` of the draws.

        Parameters
        ----------
        variable : name, optional
            A learned variable.
        prob : float
            The level.
        loss : {"vi", "binder"}
            The distance, and the loss of the estimate at the centre.

        Returns
        -------
        StageBall
        """
        depth = self._spec.learned_depth(variable)
        centre = self._coded.estimate(depth, loss).labels.copy()
        ball = partitions.credible_ball(self._flat(depth), centre, prob, loss)
        return StageBall(
            **vars(ball),
            _spec=self._spec,
            _depth=depth,
            _estimates=lambda: self._estimates(loss),
        )

    def independences(
        self,
        variable: Hashable | None = None,
        *,
        min_prob: float = 0.5,
        prob: float = 0.95,
        loss: str = "vi",
        limit: int = 100,
    ) -> pd.DataFrame:
        """List what a variable is probably independent of.

        Parameters
        ----------
        variable : name, optional
            A learned variable.
        min_prob : float
            List the most general statements that are at least this probable, and not their
            consequences, unless one is more probable by over 0.3. Plain independence of each
            single predecessor is listed however improbable, unless another statement implies it.
        prob, loss
            The credible ball that the column `ball` refers to.
        limit : int
            The most statements to list, besides those plain ones.

        Returns
        -------
        DataFrame
            `statement`, its `kind`, its `probability`, whether it holds in "all", "some" or
            "none" of the `ball`, and whether it `lacks_data` in a context that it covers.
        """
        if check_number("min_prob", min_prob, at_least=0) > 1:
            raise StagewidgetsError(f"min_prob must be from 0 to 1; got {min_prob!r}.")
        judge = self._judge(variable)
        patterns = judge.most_general(min_prob, check_count("limit", limit))
        return judge.table(patterns, self.credible_ball(variable, prob, loss).inside)

    def independence_probability(
        self, variable: Hashable, of: Any, given: Mapping[Hashable, Any] | None = None
    ) -> float:
        """Return the probability of one independence statement.

        Parameters
        ----------
        variable : name
            A learned variable.
        of : name or list of names
            The predecessors that it would not depend on.
        given : mapping, optional
            Levels at which other predecessors are fixed. The rest are conditioned on at
            each of their levels.

        Returns
        -------
        float
        """
        judge, tree = self._judge(variable), self._spec.tree
        varied = find_names(of, tree.names, "of", "the ordered variables")
        return judge.probability(judge.pattern(varied, tree.condition(given or {}, "given")))

    def _judge(self, variable: Hashable | None) -> Independences:
        depth = self._spec.learned_depth(variable)
        return Independences(self._spec, depth, self._flat(depth))

    def _flat(self, depth: int) -> np.ndarray:
        labels = self._coded.stagings[depth].partitions()
        return labels.reshape(-1, labels.shape[2])
