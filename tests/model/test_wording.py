import numpy as np
import pytest

from stagewidgets.data.bands import band_labels
from stagewidgets.model.event_tree import EventTree
from stagewidgets.model.wording import describe_levels, describe_rules, label_levels


@pytest.mark.parametrize(
    ("cuts", "words"),
    [([-2, 1e-7], ["x < -2", "-2 ≤ x < 1e-07", "x ≥ 1e-07"]), ([], ["x = any value"])],
)
def test_a_rule_on_bands_reads_as_a_comparison(cuts, words):
    levels = [*band_labels(np.array(cuts)), "(missing)"]
    tree, boxes = EventTree("xy", [levels, [0, 1]]), np.arange(len(levels))[:, None]
    assert describe_rules(tree, boxes, {0: np.array(cuts)}) == [*words, "x = (missing)"]


def test_a_picture_compares_where_a_frame_names_the_level():
    tree, condition = EventTree("xy", [["<40", "≥40"], [0, 1]]), {0: [1], 1: [0]}
    assert label_levels(tree, condition) == "x ≥ 40, y = 0"
    assert describe_levels(tree, condition) == "x = ≥40, y = 0"
