"""The Effects page's table, in words and in the unit of its charts."""

import re

import pandas as pd

from ....inference.effects.scales import level_name
from ....results.effect import Effect, family_of_effect
from ...kit import layout

ESTIMATORS = {
    "posterior": "posterior",
    "plugin": "plug-in (the paper)",
    "doubly_robust": "doubly robust",
}


def figures(effect: Effect, pinned: Effect | None, scale: str, prob: float) -> str:
    """Tabulate an effect's estimates beside the crude one and a pinned run's, and the two risks."""
    table, estimates, risks = effect.table(prob), {}, {}
    family = family_of_effect(effect)
    digits, written = family.digits(effect.draws, scale, prob), family.written
    fine = family.digits(effect.risk_treated - effect.risk_control, "difference", prob)
    for name, (estimate, lower, upper) in zip(table.index, table.to_numpy().tolist(), strict=True):
        if name.startswith(f"{family.term} of "):
            risks[name] = family.level(estimate, fine)
        elif name not in family.scales.values():  # the Scale control leads to the others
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
    return layout.facts(risks) + layout.table(f"The {family.axis(scale)}", frame, index=False)
