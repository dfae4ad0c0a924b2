"""How much each predecessor matters to a variable's stages."""

import numpy as np
import pandas as pd

from ..coded_posterior import CodedPosterior
from ..contradictions import contradictions


def relevance_table(coded: CodedPosterior, depth: int) -> pd.DataFrame:
    """Tabulate the predecessors, the most relevant first."""
    staging, names = coded.stagings[depth], coded.spec.tree.names[:depth]
    judge = staging.independences()
    shares = coded.remember(("relevance", depth), staging.relevance)
    table = pd.DataFrame(
        {
            "share": shares,
            "probability": [1 - judge.probability(judge.pattern([j], {})) for j in range(depth)],
        },
        pd.Index(names, name="predecessor", tupleize_cols=False),
    )
    table["probability"] = table["probability"].mask(table["share"].isna())
    if judge.screened_out:
        table["screened_out"] = [j in judge.screened_out for j in range(depth)]
        table["probability"] = table["probability"].mask(table["screened_out"])
    if (verdicts := contradictions(coded, depth)) is not None:
        table["additive"] = np.isin(np.arange(depth), verdicts.additive())
    return table.sort_values("share", ascending=False, kind="stable")
