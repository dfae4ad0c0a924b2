"""What a posterior says about how its effect holds up."""

from collections.abc import Sequence
from typing import Any, cast

from ...base.notes import Note, warn
from ...data.columns import as_names
from ...inference.coded_posterior import CodedPosterior
from ...inference.effects.query import EffectQuery
from ...inference.effects.robustness import most_influential, omissions, refusal, robust_query
from ...results.effect import Effect, comparison
from ...results.robustness import EffectTable, UnmeasuredConfounder, omissions_table, trimmed_table


class RobustnessMethods:
    """The methods of `Posterior` that test the doubly robust difference against other choices."""

    _coded: CodedPosterior

    def leave_one_out(
        self,
        confounders: Any = None,
        *,
        most: int | None = 10,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        population: str = "all",
        progress: bool | None = None,
        threads: int | None = None,
    ) -> EffectTable:
        """Return the effect without each of the most influential confounders, in turn.

        Each row refits the learners, to the same rows and imputations. A loaded fit is refused if
        it has continuous confounders, whose values are not saved.

        Parameters
        ----------
        confounders : name or list of names, optional
            Which to leave out. By default a linear approximation chooses them.
        most : int or None
            How many it chooses; None for all.
        treated, control, event
            As in `ate`.
        population : {"all", "treated", "control", "overlap"}
            As in `ate`.
        progress, threads
            As in `fit`.

        Returns
        -------
        EffectTable
            A row a confounder, the largest change first.
        """
        query = robust_query(self._coded, treated, control, event, population)
        depths = most_influential(query, confounders, most)
        return omissions_table(query, omissions(query, depths, progress, threads))

    def unmeasured_confounder(
        self,
        confounders: Any = None,
        *,
        most: int | None = 5,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        population: str = "all",
        progress: bool | None = None,
        threads: int | None = None,
    ) -> UnmeasuredConfounder:
        """Say how strong an unmeasured confounder would have to be to change the answer.

        This is the omitted-variable bound of Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis.
        Intervals are widened by the bias, whose own sampling error is left out.

        Parameters
        ----------
        confounders, most
            The measured confounders to mark for scale, chosen and refitted as in `leave_one_out`.
            With ``most=0``, or where a loaded fit cannot be refitted, none are.
        treated, control, event, population, progress, threads
            As in `leave_one_out`.

        Returns
        -------
        UnmeasuredConfounder
        """
        query = robust_query(self._coded, treated, control, event, population)
        depths = most_influential(query, confounders, most)
        if depths and confounders is None and (reason := refusal(query)):
            warn([Note("no_benchmark", f"No measured confounder is marked for scale. {reason}")])
            depths = []
        return UnmeasuredConfounder(query, omissions(query, depths, progress, threads))

    def trimmed(
        self,
        limits: float | Sequence[float] = (0.01, 0.025, 0.05, 0.1),
        *,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        population: str = "all",
    ) -> EffectTable:
        """Return the effect without the rows that were almost sure of their arm.

        Trimming changes whom the effect is for, as well as how much rests on extrapolation.

        Parameters
        ----------
        limits : float or list of float
            With 0.05, rows are kept whose propensity is from 5% to 95%.
        treated, control, event, population
            As in `leave_one_out`.

        Returns
        -------
        EffectTable
            A row a limit, with the `rows` kept and the `rows_left_out`. The figures are NaN where
            a limit leaves an arm empty.
        """
        query = robust_query(self._coded, treated, control, event, population)
        return trimmed_table(query, as_names(limits))


def cannot_refit(effect: Effect) -> str:
    """Say why `leave_one_out` would be refused; "" if it would not."""
    return refusal(cast(EffectQuery, comparison(effect)))


def uses_prior(effect: Effect) -> bool:
    """Say whether another prior could change an effect."""
    query = cast(EffectQuery, comparison(effect))
    return not (query.is_robust and query.cross_fits)
