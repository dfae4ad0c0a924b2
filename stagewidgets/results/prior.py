"""What a prior implies, before seeing any outcome."""

from typing import Any

import numpy as np
import pandas as pd

from ..inference.priors.summary import PriorImplications
from . import html


class PriorSummary(PriorImplications):
    """What a prior implies for one variable's stages.

    Attributes
    ----------
    stages : Series
        The probability of each number of stages, from `draws` draws.
    sharing : Series
        The probability that two contexts share a stage, by the number of variables on which
        they differ.
    draws : int
        How many partitions were drawn.
    exact : bool
        Whether the draws are independent, and `sharing` is free of Monte Carlo error.
    contexts : int
        How many contexts the variable has. A rule counts as a stage even if it holds none.
    """

    @property
    def mean_stages(self) -> float:
        """The expected number of stages."""
        return float(self.stages.to_numpy() @ self.stages.index.to_numpy())

    def plot(self, *, ax: Any = None) -> np.ndarray:
        """Draw both distributions on two axes, and return those."""
        from ..plots.inputs import prior_panels

        return prior_panels(self.stages, self.sharing, ax)

    def __repr__(self) -> str:
        return f"<PriorSummary: about {self.mean_stages:.1f} stages of {self.contexts} contexts>"

    def _repr_html_(self) -> str:
        text = f"About {self.mean_stages:.1f} stages among {self.contexts:,} contexts."
        sharing = pd.DataFrame({"chance of sharing a stage": self.sharing})
        return html.display("What the prior implies", text, sharing)
