"""What a sheet shows is what is read."""

import io
import re
import struct
import zipfile
from itertools import groupby

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from python_calamine import CalamineWorkbook

import stagewidgets as sw
from stagewidgets.data.formats.excel.ods import Ods
from stagewidgets.data.formats.excel.xls import Xls

from .support import FILES, cells, read, zipped


def xlsx(rows, merged=(), hidden=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    for line in hidden:
        book.active.row_dimensions[line].hidden = True
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for j, name in enumerate("gx"):
        sheet.write(0, j, name)
    sheet.write_merge(1, 2, 0, 0, "a")
    sheet.write(1, 1, 1)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    sheet.write(3, 0, "b")
    sheet.write(3, 1, 3)
    sheet.row(3).hidden = True
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods_cell(text, more=""):
    words = f"<text:p>{text}</text:p>"
    return f'<table:table-cell office:value-type="string" {more}>{words}</table:table-cell>'


def ods_of(tables):
    spaces = " ".join(f'xmlns:{x}="urn:{x}"' for x in ("office", "table", "text", "calcext"))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{tables}</office:document-content>",
        }
    )


def ods(other_sheets=""):
    cell = ods_cell
    rows = [
        ("", cell("g") + cell("x")),
        ("", cell("a", 'table:number-rows-spanned="2"') + cell(1)),
        ("", "<table:covered-table-cell/>" + cell("#DIV/0!", 'calcext:value-type="error"')),
        ('table:visibility="filter"', cell("b") + cell(3)),
    ]
    body = "".join(f"<table:table-row {more}>{row}</table:table-row>" for more, row in rows)
    return ods_of(f'<table:table table:name="data">{body}</table:table>{other_sheets}')


WORKBOOKS = {
    "xlsx": lambda: xlsx([["g", "x"], ["a", 1], [None, "#DIV/0!"], ["b", 3]], ["A2:A3"], [4]),
    "xls": xls,
    "ods": ods,
}


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_merged_ranges_errors_and_hidden_rows(kind):
    frame, said = read(WORKBOOKS[kind]())
    assert (cells(frame["g"]), cells(frame["x"])) == (["a", "a", "b"], [1, None, 3])
    assert "'#DIV/0!' read as missing in 1 row" in said
    assert "Kept 1 row hidden or filtered out in the sheet: 4." in said


def test_a_merged_range_holds_its_value_throughout():
    analysis = sw.prepare(
        FILES / "merged_cells.xlsx", list("zty"), counts="n", treatment="t", outcome="y"
    )
    assert (analysis.rows, list(analysis.warnings)) == (300, [])


def test_merged_titles_and_notes_are_not_data():
    rows = [
        ["Trial"],
        ["z", "t", "y"],
        ["a", "no", 1],
        ["b", "no", None],
        [],
        ["Source: a registry"],
    ]
    frame, said = read(xlsx(rows, ["A1:C1", "B4:C4", "A6:C6"]))
    assert frame.to_dict("list") == {"z": ["a", "b"], "t": ["no", "no"], "y": ["1", "no"]}
    assert "Skipped 1 title row" in said
    assert "as notes" in said


def test_headings_merged_over_groups_of_columns():
    rows = [["arm", "Before", None, "After", None], [None, "pain", "sleep", "pain", "sleep"]]
    rows += [["ab"[i % 2], i % 3, i % 4, i % 5, i % 2] for i in range(20)]
    frame = read(xlsx(rows, ["A1:A2", "B1:C1", "D1:E1"]))[0]
    assert list(frame) == ["arm", "Before: pain", "Before: sleep", "After: pain", "After: sleep"]
    assert len(frame) == 20


def test_the_first_visible_sheet_is_read_and_a_hidden_one_can_be_named():
    frame, said = read(FILES / "hidden_first_sheet.xlsx")
    assert (list(frame), len(frame)) == (["z", "t", "y"], 40)
    assert "Read the sheet 'data'" in said
    assert list(read(FILES / "hidden_first_sheet.xlsx", sheet="lists")[0]) != list(frame)


def test_a_cover_sheet_of_one_line_is_passed_over():
    book = openpyxl.load_workbook(FILES / "merged_cells.xlsx")
    book.create_sheet("cover", 0).append(["Exported on Monday"])
    book.save(content := io.BytesIO())
    frame, said = read(content.getvalue())
    assert frame["n"].sum() == 300
    assert "also has 'cover'" in said


def test_numbers_stay_as_the_sheet_holds_them():
    rows = [["mixed", "comma", "plain"], [1.234, "2,5", 1.125], ["<1", 1.5, 2.375]]
    for options in ({}, {"decimal": ","}):
        frame, said = read(xlsx(rows), **options)
        expected = {"mixed": ["1.234", "<1"], "comma": [2.5, 1.5], "plain": [1.125, 2.375]}
        assert (frame.to_dict("list"), said) == (expected, "")


@pytest.mark.parametrize("error", ["#N/A", "#SPILL!"])
def test_an_error_in_the_last_row_or_of_a_newer_kind(error):
    book = openpyxl.Workbook()
    for row in (["x"], [1], [error]):
        book.active.append(row)
    book.active["A3"].data_type = "e"
    book.save(content := io.BytesIO())
    frame, said = read(content.getvalue())
    assert cells(frame["x"]) == [1, None]
    assert f"'{error}' read as missing" in said


def test_formulas_that_were_never_computed_are_reported():
    assert "1 formula without a saved result" in read(xlsx([["x", "y"], [1, "=A2+1"], [2, 3]]))[1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (lambda: pd.DataFrame(np.zeros((1, 16_385))), "16,385 columns; Excel's limit is 16,384"),
        (lambda: pd.Series(np.zeros(2**20)), "1,048,577 rows"),
        (
            lambda: pd.DataFrame({"note": ["x" * 32_768]}),
            "32,768 characters in a cell of column 'note'",
        ),
    ],
)
def test_a_table_too_large_for_excel_is_refused_and_not_cut(table, message, tmp_path):
    with pytest.raises(sw.StagewidgetsError, match=message):
        sw.write_table(table(), tmp_path / "t.xlsx")
    assert not list(tmp_path.iterdir())


def test_long_text_and_identifiers_are_written_whole(tmp_path):
    table = pd.DataFrame({"note": ["x" * 32_767, "y"], "id": [2**53 + 1, 2**53]})
    pd.testing.assert_frame_equal(read(sw.write_table(table, tmp_path / "t.xlsx"))[0], table)


def as_xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, filled in sheets.items():
        sheet = book.create_sheet(name)
        for (i, j), value in filled.items():
            sheet.cell(i + 1, j + 1, value)
    book.save(content := io.BytesIO())
    return content.getvalue()


def as_xls(sheets):
    book = xlwt.Workbook()
    for name, filled in sheets.items():
        sheet = book.add_sheet(name)
        for (i, j), value in filled.items():
            sheet.write(i, j, value)
    book.save(content := io.BytesIO())
    return content.getvalue()


def as_xlsb(sheets):
    def record(kind, data=b""):
        opening = [kind] if kind < 128 else [128 + kind % 128, kind // 128]
        return bytes([*opening, len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    book, links, parts = b"", "", {}
    for k, (name, filled) in enumerate(sheets.items()):
        book += record(156, struct.pack("<II", 0, k + 1) + text(f"r{k}") + text(name))
        links += f'<Relationship Id="r{k}" Target="worksheets/{k}.bin"/>'
        body = record(129) + record(148, bytes(16)) + record(145)
        for (i, j), value in sorted(filled.items()):
            body += record(0, struct.pack("<I", i) + bytes(13))
            body += record(6, struct.pack("<II", j, 0) + text(str(value)))
        parts[f"xl/worksheets/{k}.bin"] = body + record(146)
    parts["xl/workbook.bin"] = book + record(144) + record(132)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    parts["_rels/.rels"] = (
        '<Relationships><Relationship Id="r" Target="xl/workbook.bin" Type="http://schemas.'
        'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>'
    )
    return zipped(parts)


def as_ods(sheets):
    def blank(tag, along, count, inside=""):
        return f'<{tag} table:number-{along}-repeated="{count}">{inside}</{tag}>' * (count > 0)

    tables = ""
    for name, filled in sheets.items():
        body, line = "", 0
        for i, in_row in groupby(sorted(filled), key=lambda at: at[0]):
            row, column = "", 0
            for _, j in in_row:
                row += blank("table:table-cell", "columns", j - column) + ods_cell(filled[i, j])
                column = j + 1
            body += blank("table:table-row", "rows", i - line, "<table:table-cell/>")
            body, line = f"{body}<table:table-row>{row}</table:table-row>", i + 1
        tables += f'<table:table table:name="{name}">{body}</table:table>'
    return ods_of(tables)


WRITERS = {"xlsx": as_xlsx, "xlsb": as_xlsb, "ods": as_ods, "xls": as_xls}
LAST = dict.fromkeys(WRITERS, "XFD1048576") | {"xls": "IV65536"}


def with_a_stray_cell(kind, address, on, notes_first=False):
    table = {(i, j): x for i, row in enumerate(["ty", [0, 1], [1, 0]]) for j, x in enumerate(row)}
    sheets = {"Sheet": table, "notes": {(0, 0): "Read me"}}
    row, column = openpyxl.utils.coordinate_to_tuple(address)
    sheets[on][row - 1, column - 1] = "oops"
    return WRITERS[kind](dict(sorted(sheets.items(), reverse=notes_first)) | {"empty": {}})


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("notes_first", [False, True])
def test_a_stray_cell_on_another_sheet_costs_nothing(kind, notes_first):
    frame, said = read(with_a_stray_cell(kind, LAST[kind], "notes", notes_first))
    assert frame.to_dict("list") == {"t": [0, 1], "y": [1, 0]}
    assert "the file also has 'notes'. " in said


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_a_workbook_that_loads_all_at_once_is_opened_with_one_sheet(kind):
    book = {"xls": Xls, "ods": Ods}[kind](with_a_stray_cell(kind, "C9", "notes"))
    for name, heights in {None: [0, 0, 0], "Sheet": [3, 0, 0], "notes": [0, 9, 0]}.items():
        opened = CalamineWorkbook.from_filelike(io.BytesIO(book.only(name)))
        assert [opened.get_sheet_by_index(k).height for k in range(3)] == heights


@pytest.mark.parametrize(
    ("kind", "address"),
    [*LAST.items(), *(("xlsx", address) for address in ("CM1048576", "A1048576", "XFD900"))],
)
def test_a_stray_cell_on_the_sheet_is_named(kind, address):
    with pytest.raises(sw.StagewidgetsError, match=f"'Sheet' has a cell at {address}, far from"):
        read(with_a_stray_cell(kind, address, "Sheet"), sheet="Sheet")


def test_a_far_cell_with_only_a_style_is_no_stray():
    book = openpyxl.load_workbook(io.BytesIO(xlsx([["t", "y"], [0, 1], [1, 0]])))
    book.active["XFD1048576"].number_format = "0.00"
    book.save(content := io.BytesIO())
    assert read(content.getvalue())[0].shape == (2, 2)


def test_a_stray_cell_in_an_old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, j in [(2, 1), (2, 2), (3, 1), (3, 2), (8_000, 199)]:
        sheet.write(i, j, "x")
    book.save(content := io.BytesIO())
    with pytest.raises(sw.StagewidgetsError, match="cell at GR8001"):
        read(content.getvalue())


def test_a_stray_cell_in_an_opendocument_file():
    notes = (
        '<table:table table:name="notes"><table:table-row table:number-rows-repeated="1048575">'
        "<table:table-cell/></table:table-row><table:table-row>"
        '<table:table-cell office:value-type="float" office:value="1"/>'
        '<table:table-cell table:number-columns-repeated="16382"/>'
        '<table:table-cell office:value-type="float" office:value="1"/>'
        "</table:table-row></table:table>"
    )
    assert read(ods(notes))[0].shape == (3, 2)
    with pytest.raises(sw.StagewidgetsError, match="'notes' has a cell at XFD1048576"):
        read(ods(notes), sheet="notes")


def test_a_sheet_filled_to_its_ends_is_refused_or_passed_over():
    cell = ods_cell("x", 'table:number-columns-repeated="16384"')
    row = f'<table:table-row table:number-rows-repeated="100000">{cell}</table:table-row>'
    content = ods(f'<table:table table:name="a > b">{row}</table:table>')
    assert read(content)[0].shape == (3, 2)
    with pytest.raises(sw.StagewidgetsError, match="'a > b' reaches to XFD100000"):
        read(content, sheet=1)


def test_cells_need_not_give_their_addresses():
    with zipfile.ZipFile(io.BytesIO(with_a_stray_cell("xlsx", "A1048576", "notes", True))) as book:
        parts = {name: re.sub(rb'<c r="\w+"', b"<c", book.read(name)) for name in book.namelist()}
    assert read(zipped(parts))[0].to_dict("list") == {"t": [0, 1], "y": [1, 0]}
    with pytest.raises(sw.StagewidgetsError, match="cell at A1048576"):
        read(zipped(parts), sheet="notes")
