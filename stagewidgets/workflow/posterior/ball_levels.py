"""One variable's credible balls at any level, from distances that are measured once."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...inference.contradictions import checked_table
from ...results.ball import StageBall
from .stages import StageMethods, coded_posterior


class BallLevels:
    """What `Posterior.credible_ball` and `independences` give, as the level is varied."""

    def __init__(self, post: StageMethods, variable: Hashable, loss: str) -> None:
        self._whole = post.credible_ball(variable, 1, loss)
        self._coded = coded_posterior(post)
        self._depth = self._coded.spec.learned_depth(variable)
        self._judge = self._coded.stagings[self._depth].independences()
        self._patterns = self._judge.most_general(0.5, 100)

    def ball(self, prob: float) -> StageBall:
        """Return the ball that holds `prob` of the draws."""
        whole = self._whole
        # Just under `prob`, lest rounding carry a whole number of draws up to the next.
        radius = float(np.quantile(whole.distances, prob - 1e-12, method="inverted_cdf"))
        ball = replace(whole, prob=prob, radius=radius)
        kept = whole.member_distances <= whole.distances[ball.inside].max()
        return replace(
            ball,
            members=whole.members[kept],
            member_frequencies=whole.member_frequencies[kept],
            member_distances=whole.member_distances[kept],
        )

    def independences(self, ball: StageBall) -> pd.DataFrame:
        """List the likely statements, with where in `ball` each holds."""
        return checked_table(self._coded, self._depth, self._judge, self._patterns, ball.inside)
