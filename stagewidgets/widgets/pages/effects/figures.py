"""The Effects page's table, in words and in the unit of its charts."""

import re

import pandas as pd

from ....inference.effects.scales import SCALES, digits_beside, level_name, written
from ....results.effect import Effect
from ...kit import layout
from ...kit.result_charts import unit_words

ESTIMATORS = {
    "posterior": "posterior",
    "plugin": "plug-in (the paper)",
    "doubly_robust": "doubly robust",
}


def figures(effect: Effect, pinned: Effect | None, scale: str, prob: float) -> str:
    """Tabulate an effect's estimates beside the crude one and a pinned run's, and the two risks."""
    table, estimates, risks = effect.table(prob), {}, {}
    digits = digits_beside(effect.draws, scale, prob)
    for name, (estimate, lower, upper) in zip(table.index, table.to_numpy().tolist(), strict=True):
        if name.startswith("risk of "):
            risks[name] = f"{estimate:.1%}"
        elif name not in SCALES.values():  # the Scale control leads to the others
            found = re.search(r"\((\w+)\)$", name)
            label = f"Adjusted: {ESTIMATORS[found[1]]}" if found else "Crude, not adjusted"
            estimates[label] = written([estimate, lower, upper], scale, digits)
    if pinned is not None:
        estimates["The pinned run"] = written(
            [pinned.estimate, *pinned.interval(prob)], scale, digits
        )
    frame = pd.DataFrame(
        [
            (label, estimate, f"{low} to {high}")
            for label, (estimate, low, high) in estimates.items()
        ],
        columns=["How", "Estimate", f"{level_name(prob)} interval"],
    )
    return layout.facts(risks) + layout.table(f"The {unit_words(scale)}", frame, index=False)
