"""What a posterior says about effects."""

from collections.abc import Hashable, Mapping
from typing import Any

from ..errors import StagewidgetsError, warn
from ..inference import positivity
from ..inference.coded_posterior import CodedPosterior
from ..inference.effect_query import ask
from .conditional import ConditionalEffects
from .effect import Effect
from .facts import AnalysisFacts


class EffectMethods(AnalysisFacts):
    """The methods of `Posterior` that give effects."""

    _coded: CodedPosterior

    def ate(
        self,
        estimator: str = "posterior",
        *,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        scale: str = "difference",
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
    ) -> Effect:
        """Return the average treatment effect.

        Parameters
        ----------
        estimator : {"posterior", "plugin", "doubly_robust"}
            "posterior" draws the stage probabilities and the profiles' shares. "plugin" fixes
            them, as the paper does, so its intervals are too narrow. "doubly_robust" undoes
            the pull toward zero that comes from merging the arms, at some cost in noise.
        treated, control, event : label, optional
            The contrast; by default that of `fit`.
        scale : {"difference", "risk_ratio", "odds_ratio"}
            How the two average risks are compared.
        population : {"all", "treated", "control"}, DataFrame, Series, mapping or array
            Whom to average over: the sample, one arm of it, or a target population, given as
            its rows, as weights by profile, or as weights in context order.
        where : mapping, optional
            Keep only the profiles with these levels, as in ``{"age": ["mid", "old"]}``.

        Returns
        -------
        Effect
        """
        labels = (treated, control, event)
        query = ask(self._coded, estimator, labels, scale, population, where=where)
        if estimator == "doubly_robust" and not query.has_rows:
            raise StagewidgetsError(
                "The doubly robust estimate needs rows, and here there are none to use. "
                "Pass estimator='posterior'."
            )
        effect = Effect(query)
        if not isinstance(population, str) or treated is not None or control is not None:
            known = positivity.positivity_warnings(self._spec)
            warn(message for message in effect.warnings if message not in known)
        return effect

    def cate(
        self,
        estimator: str = "posterior",
        *,
        by: Any = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        scale: str = "difference",
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
    ) -> ConditionalEffects:
        """Return the effect in each profile of the variables before the treatment.

        Parameters
        ----------
        estimator : {"posterior", "plugin"}
            As in `ate`.
        by : name or list of names, optional
            Group by these variables only, averaging over the others as `population` has them.
        treated, control, event, scale, population, where
            As in `ate`.

        Returns
        -------
        ConditionalEffects
        """
        if estimator == "doubly_robust":
            raise StagewidgetsError(
                "estimator='doubly_robust' is for the ATE only. Use 'posterior' or 'plugin' here, "
                "or ate('doubly_robust', where=...) for one large subgroup."
            )
        labels = (treated, control, event)
        return ConditionalEffects(ask(self._coded, estimator, labels, scale, population, by, where))
