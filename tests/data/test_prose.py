"""A table between paragraphs."""

import pytest

from .support import read
from .test_excel import xlsx

TABLE = [
    ["site", "dose", "died"],
    *(["ab"[i % 2], i + 1, ("no", "yes")[i % 3 > 0]] for i in range(8)),
]
ABOVE = [
    ["Trial of a new dose"],
    ["This study, begun in 2001, follows adults."],
    ["It was run at two sites, by the same team."],
    ["Doses are in mg"],
    ["Do not edit."],
]
BELOW = {
    "long": [[f"Note {i}: doses were checked{', by hand' * (i % 3)}."] for i in range(30)],
    "labelled": [["Source:", "the registry"], ["Checked by", "the data manager"], ["2021"]],
    "indented": [["", "Doses were checked twice."], ["", "Ask before you cite this."]],
    "legend": [["a", "the northern site"], ["b", "the southern site"]],
}


def written(rows, kind):
    if kind == "xlsx":
        return xlsx([[cell or None for cell in row] for row in rows])
    return "\n".join(kind.join(map(str, row)) for row in rows)


@pytest.mark.parametrize("kind", ["xlsx", ",", ";", "\t"])
@pytest.mark.parametrize("below", BELOW)
@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize("gap", [[], [[]]])
def test_the_table_is_found_and_what_was_left_out_is_said(kind, below, skip, gap):
    rows = [*ABOVE, *gap, *TABLE, *(gap if below == "long" else [[]]), *BELOW[below]]
    frame, said = read(written(rows, kind), skip_rows=len(ABOVE) if skip else None)
    assert [list(frame), *frame.to_numpy().tolist()] == TABLE
    assert f"Left out {len(BELOW[below])} lines under the table" in said
    assert ("Skipped 5 title rows" in said) != skip


def test_notes_that_rows_follow_are_kept_but_not_silently():
    rows = [*TABLE, [], ["The means of the table above"], ["a", 4, "no"]]
    frame, said = read(xlsx(rows))
    assert len(frame) == 10
    assert "Kept 1 line like notes, as more rows follow, such as line 11" in said
    assert len(read(xlsx(rows), skip_footer=2)[0]) == 8


@pytest.mark.parametrize(
    "last",
    [
        [["site c", 9, "no"]],
        [["site c", "", "not known"], ["site c", "", "not known"]],
        [["a", "not given", "no"]],
    ],
)
def test_a_last_group_of_rows_after_a_blank_line_is_no_footer(last):
    frame, said = read(written([*TABLE, [], *last], ","))
    assert (len(frame), said) == (8 + len(last), "")
