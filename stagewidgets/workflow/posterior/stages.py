"""What a posterior says about stages."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import partitions
from ...base.checks import check_choice, check_count, check_number, check_prob, listing, quoted
from ...base.notes import Note, warn
from ...data.columns import find_names
from ...data.new_rows import code_predecessors, rows_to_predict
from ...errors import StagewidgetsError
from ...inference.coded_posterior import CodedPosterior, model_with
from ...inference.contradictions import checked_table, contradictions, shown_dependence
from ...inference.effects.notes.positivity import is_thin
from ...inference.effects.whom.groups import select_contexts
from ...inference.independence import Statements
from ...inference.prediction import predict
from ...inference.stages.relevance import relevance_table
from ...inference.stages.table import rule_table
from ...partitions.losses import LOSSES
from ...results.ball import StageBall
from ...results.facts import AnalysisFacts
from ...results.tree import StagedTree, staged_tree

# Draws times contexts, where labels are made on demand: about a gigabyte, and several seconds.
_MOST_BALL_LABELS = 2**28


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
        and under `max_stages`, SALSO searches the draws. Under the rule prior it is the most
        probable rule tree, under either loss.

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
        stages = {
            d: self._coded.estimate(d, loss, threshold, max_stages) for d in self._spec.learned
        }
        notes = [
            f"The stages of {self.order[depth]} are uncertain, so this estimate keeps more "
            "contexts apart than any draw does. See the co-clustering, or set max_stages=."
            for depth, of in stages.items()
            if of.boxes is None
            and of.labels.max() >= self._coded.stagings[depth].stage_counts().max()
        ]
        depends = partial(shown_dependence, self._coded)
        return staged_tree(model_with(self._spec, stages), notes, depends=depends)

    def stage_table(
        self, variable: Hashable | None = None, *, loss: str = "vi", prob: float = 0.95
    ) -> pd.DataFrame:
        """Describe a variable's estimated stages; see `StagedTree.stage_table`."""
        name = self.order[self._spec.learned_depth(variable)]
        return self.point_estimate(loss).stage_table(name, prob)

    def rules(
        self, variable: Hashable | None = None, *, prob: float = 0.95, max_stages: int | None = None
    ) -> pd.DataFrame:
        """Describe each of a variable's estimated stages as a rule.

        Parameters
        ----------
        variable : name, optional
            A learned variable.
        prob : float
            The level of the intervals, which take these stages as given.
        max_stages : int, optional
            The most rules, for a shorter account.

        Returns
        -------
        DataFrame
            A row a stage of `point_estimate`: its `rule` in words, its `rows`, and each level's
            probability with its interval. Under the paper's prior a stage may be several
            alternatives, parted by semicolons.
        """
        depth = self._spec.learned_depth(variable)
        stages = self._coded.estimate(depth, "vi", max_stages=max_stages)
        return rule_table(model_with(self._spec, {depth: stages}), depth, prob)

    def relevance(self, variable: Hashable | None = None) -> pd.DataFrame:
        """Say how much each predecessor matters to a variable's stages.

        Parameters
        ----------
        variable : name, optional
            A learned variable.

        Returns
        -------
        DataFrame
            A row a predecessor, the most relevant first. `share` is the expected share of rows
            whose rule names it: whose stage would change with its level. `probability` is that
            of its mattering anywhere. Where the rule prior's budget dropped predecessors,
            `screened_out` marks them. Neither figure measures the size of an effect. Under the
            rule prior, `additive` marks those that no estimated rule names, but that do matter:
            see `independences`.
        """
        return relevance_table(self._coded, self._spec.learned_depth(variable))

    def predict(
        self, rows: Any, variable: Hashable | None = None, *, handle_unknown: str = "error"
    ) -> pd.DataFrame:
        """Predict a variable from those before it, averaging over the posterior.

        A predecessor that is missing from a row, or has no column, is summed out given the
        others: exactly up to 4,096 ways of filling the row, and over a fixed sample beyond.
        Other columns are ignored. These are associations, not the effects of interventions.

        Parameters
        ----------
        rows : DataFrame, path, mapping or list of mappings
            New or old rows. Continuous columns hold numbers, as they did for `fit`.
        variable : name, optional
            Any variable. One that was not learned has a stage for each context under the
            paper's prior, and is solved when first needed under the rule prior.
        handle_unknown : {"error", "ignore"}
            Refuse a level that the fit never saw, or treat it as missing.

        Returns
        -------
        DataFrame
            A row for each of `rows`, with its index, and a column for each level.
        """
        spec, depth = self._spec, self._depth(variable)
        frame = rows_to_predict(rows)
        codes = code_predecessors(spec.table, frame, depth, handle_unknown)
        levels = pd.Index(list(spec.tree.levels[depth]), name=self.order[depth])
        return pd.DataFrame(predict(self._coded, codes), frame.index, levels)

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
            The distance, and the loss of the estimate at the centre. Every context of the tree
            counts alike.

        Returns
        -------
        StageBall
        """
        depth = self._spec.learned_depth(variable)
        staging, centre = self._coded.stagings[depth], self._coded.estimate(depth, loss)
        if self._too_large_for_a_ball(depth):
            raise StagewidgetsError(
                f"A credible ball compares {staging.log_posterior.size:,} draws on each of "
                f"{len(centre.labels):,} contexts, which is too many. See relevance() and "
                "independences(), or fit with fewer draws."
            )
        draws = staging.partitions().reshape(-1, len(centre.labels))
        ball = partitions.credible_ball(draws, centre.labels.copy(), prob, loss)
        ball = replace(ball, estimate=centre.labels.astype(ball.estimate.dtype))  # as numbered
        return StageBall(**vars(ball), _coded=self._coded, _depth=depth)

    def _too_large_for_a_ball(self, depth: int) -> bool:
        labels = self._coded.stagings[depth].log_posterior.size * self._spec.tree.size(depth)
        return labels > _MOST_BALL_LABELS and self._coded.estimate(depth, "vi").boxes is not None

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

        Rule trees miss small effects, so under the rule prior each statement is also tested by a
        regression on held-out rows; and independence of the treatment by the interval of `ate`.
        One that passes is still no evidence that the treatment does nothing.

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
            `ball` is empty if the tree is too large for one. Where the rule prior's budget
            dropped predecessors, `screened_out` counts those that a statement takes on trust.
            Under the rule prior, those that the data refute are `contradicted`, and come last.
            `additive` counts the predecessors that a statement dismisses, although they matter
            in the table as a whole. Only a statement with neither is a finding.
        """
        if check_number("min_prob", min_prob, at_least=0) > 1:
            raise StagewidgetsError(f"min_prob must be from 0 to 1; got {min_prob!r}.")
        judge = self._judge(variable)
        patterns = judge.most_general(min_prob, check_count("limit", limit))
        prob, loss = check_prob(prob), check_choice("loss", loss, LOSSES)
        warn(self._doubt_about_no_effect(judge, variable))
        if self._too_large_for_a_ball(depth := self._spec.learned_depth(variable)):
            return checked_table(self._coded, depth, judge, patterns, None)
        in_ball = self.credible_ball(variable, prob, loss).inside
        return checked_table(self._coded, depth, judge, patterns, in_ball)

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
        pattern = judge.pattern(varied, tree.condition(given or {}, "given"))
        verdicts = contradictions(self._coded, self._spec.learned_depth(variable))
        chance = judge.probability(pattern)
        if verdicts is not None and chance >= 0.5 and verdicts.refutes(pattern):
            text = (
                f"The data contradict {judge.words(pattern)}, however probable it is among "
                "rule trees: these miss dependences that are weak but widespread."
            )
            warn([Note("contradicted", text)])
        elif untested := [tree.names[j] for j in varied if j in judge.screened_out]:
            text = (
                f"The rule prior's budget kept {listing(untested)} out of every rule, so that "
                "independence is taken on trust."
            )
            advice = "To judge it, fit with fewer variables."
            warn([Note("untested", text, advice, columns=tuple(untested))])
        if self._spec.question.treatment in varied:
            warn(self._doubt_about_no_effect(judge, variable))
        return chance

    def _judge(self, variable: Hashable | None) -> Statements:
        return self._coded.stagings[self._spec.learned_depth(variable)].independences()

    def _doubt_about_no_effect(self, judge: Statements, variable: Hashable | None) -> list[Note]:
        """Warn where a thin table's trees would say that the treatment does nothing."""
        treatment, outcome = self._spec.question.treatment, self._spec.question.outcome
        if treatment is None or self._spec.learned_depth(variable) != outcome:
            return []
        if not is_thin(self._spec) or judge.probability(judge.pattern([treatment], {})) < 0.5:
            return []
        text = (
            f"On a thin table, trees miss small effects. That {quoted(self.outcome)} seems "
            f"independent of {quoted(self.treatment)} is no evidence of no effect: see ate()."
        )
        return [Note("thin", text)]


def coded_posterior(post: StageMethods) -> CodedPosterior:
    """Return what lies under a posterior, for the package's own use."""
    return post._coded  # noqa: SLF001
