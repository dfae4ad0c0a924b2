"""Where a tree, which only counts rows by their levels, says less than the effect does."""

from ...base.checks import listing
from ...data.follow_up import LOST_LEVEL
from ...data.table import CellTable
from ...model.contrast import Question
from ..effects.comparison import in_words


def _of_design(table: CellTable) -> list[str]:
    """Say that the tree ignores any weights, clusters and strata."""
    roles = [
        r for r in ("weights", "clusters", "strata") if getattr(table.collection, r) is not None
    ]
    ignored = in_words(roles)
    text = f"The tree is of the unweighted sample: unlike the effect, it ignores the {ignored}."
    if table.collection.clusters is not None:
        text += " So it is surer than it should be."
    return [text] * bool(roles)


def _of_gaps(table: CellTable, treatment: int | None) -> list[str]:
    """Say that the tree does not impute the confounders that the effect does."""
    names = [table.names[depth] for depth in table.gaps if depth < (treatment or 0)]
    text = (
        f"In the tree a gap in {listing(names, 4)} is a branch, whereas the effect imputes it. "
        "Such a branch can make the arms seem to differ."
    )
    return [text] * (bool(names) and table.collection.missing == "model")


def _of_outcome(table: CellTable, depth: int) -> list[str]:
    """Say what the outcome's stages are of, if that is not just the outcome."""
    name, labels, found = table.names[depth], table.levels[depth], []
    if table.collection.measured == depth:
        bands = [str(label) for i, label in enumerate(labels) if i != table.gaps.get(depth)]
        found.append(f"The stages are learned from bands of {name}: {', '.join(bands)}.")
    if table.collection.time is not None and LOST_LEVEL in labels:
        found.append(
            "Those lost before the horizon are a branch, so the tree understates the risk, and "
            "stages may differ only in who is lost. The effect allows for them."
        )
    if depth in table.gaps:
        found.append(f"A missing {name} is a branch, so stages may differ only in that.")
    return found


def caveats(table: CellTable, question: Question, depth: int | None = None) -> list[str]:
    """Return what bears on the whole tree, and on the stages of the variable at `depth`."""
    own = _of_outcome(table, depth) if depth is not None and depth == question.outcome else []
    return [*_of_design(table), *_of_gaps(table, question.treatment), *own]


def unweighted(table: CellTable) -> str:
    """Return the words to end a figure's title with."""
    return ", in the unweighted sample" * table.collection.has_design
