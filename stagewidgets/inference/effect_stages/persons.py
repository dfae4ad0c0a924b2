"""One person's effect: the posterior mean, and a finer model as far as the effect varies."""

from functools import cached_property

import numpy as np
import pandas as pd

from ...adjustment.variation.finer import Finer, Flagger
from ...data.new_rows import code_predecessors
from .confounders import UNKNOWN, code_new_rows
from .query import StageQuery

_FILLINGS = 32
_LEVELLED = 20_000


class Persons:
    """Predictions for rows of codes. Over the population they average to the overall estimate."""

    def __init__(self, query: StageQuery) -> None:
        self._query, self._variation = query, query.variation
        self._finer = None
        if self._variation.is_judged:
            self._finer = Finer(self._variation, query.evidence, query.stream("finer"))
        codes = self._variation.signal.codes
        weight = np.tile(query.counts * query.weight, len(query.codes))
        if len(codes) > _LEVELLED:
            codes, weight = query.people(_LEVELLED, "level"), np.ones(_LEVELLED)
        coarse, finer = self._parts(codes)
        overall = query.draws.mean(axis=0) @ query.shares
        self._shift = overall - np.average(coarse + finer, weights=weight)
        # The finer model is twice this far from the posterior, which measures what that leaves out.
        self.roughness = 2 * float(np.sqrt(np.average(finer**2, weights=weight)))

    def _parts(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        coarse = self._variation.mean(codes)
        if self._finer is None:
            return coarse, np.zeros(len(codes))
        return coarse, self._variation.probability * self._finer.correction(codes, coarse)

    def mean(self, codes: np.ndarray) -> np.ndarray:
        """Return each row's effect."""
        return self._query.bounded(np.add(*self._parts(codes)) + self._shift)

    @cached_property
    def lacks(self) -> Flagger:
        """Flags the rows of codes whose like has no comparison."""
        query = self._query
        return Flagger(
            query.codes[0], query.lacking | (query.counts == 0), query.overall.sample.design.mass
        )

    def predict(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each row's effect, its stage or -1, and whether its like has no comparison.

        What is UNKNOWN is averaged over the values of other people.
        """
        gappy = np.flatnonzero((codes == UNKNOWN).any(axis=1))
        others = self._query.people(_FILLINGS, "fill")
        filled = np.where(codes == UNKNOWN, others[0], codes)
        mean, lacks = self.mean(filled), self.lacks(filled) * 1.0
        stage = self._query.stage_of(filled)
        for other in others[1:] if len(gappy) else ():
            filled = np.where(codes[gappy] == UNKNOWN, other, codes[gappy])
            mean[gappy] += self.mean(filled)
            lacks[gappy] += self.lacks(filled)
        mean[gappy] /= _FILLINGS
        lacks[gappy] /= _FILLINGS
        stage[gappy] = -1
        for number, rule in enumerate(self._query.rules):
            stage[gappy[rule.holds(codes[gappy])]] = number
        return mean, stage, lacks > 0.5


def persons_of(query: StageQuery) -> Persons:
    """Return the predictions for a request, made once."""
    return query.overall.coded.remember(("persons", query), lambda: Persons(query))


def predict_rows(
    query: StageQuery, frame: pd.DataFrame, handle_unknown: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `Persons.predict` for the user's rows."""
    table = query.overall.spec.table
    levels = code_predecessors(table, frame, query.overall.contrast.treatment, handle_unknown)
    return persons_of(query).predict(code_new_rows(table, query.confounders, frame, levels))
