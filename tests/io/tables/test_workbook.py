import zipfile

import openpyxl
import pytest

from perishopt._base.errors import InputError
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.reading import read_table


def test_codes_keep_their_digits_below_a_title(save_workbook):
    rows = [[], [None, "Catalogue"], [None, "Item", "Cost"], [None, 42, 1], [None, 102900005115168, 2]]
    table = read_table(save_workbook(formats={"B4": "000000"}, items=[*rows, [None, "007", 3]]))
    assert table.cells("item") == ["000042", "102900005115168", "007"]
    assert table.lines.tolist() == [4, 5, 6]


def test_true_numbers_ignore_the_decimal_mark_of_texts(save_workbook):
    table = read_table(save_workbook(items=[["item", "cost"], ["a", 1.234], ["b", "2,5"], ["c", "1.234"]]))
    assert table.numbers("cost").values.tolist() == [1.234, 2.5, 1234]


def test_errors_and_uncalculated_formulas_are_not_empty_cells(save_workbook):
    rows = [["item", "cost"], ["a", "#DIV/0!"], ["b", 2], ["c", None], [None, "=B3*2"]]
    problems = read_table(save_workbook(items=rows)).numbers("cost").problems
    assert list(problems) == [0, 3]
    assert "#DIV/0!" in problems[0]
    assert "'=B3*2' is a formula" in problems[3]


@pytest.mark.parametrize(("stored", "text"), [(b"4", "4"), (b"0", "=2*2")])
def test_saved_result_is_used_unless_it_is_a_placeholder(save_workbook, tmp_path, stored, text):
    path = tmp_path / "calculated.xlsx"
    with (
        zipfile.ZipFile(save_workbook(items=[["item", "cost"], ["a", "=2*2"], ["b", 1]])) as source,
        zipfile.ZipFile(path, "w") as copy,
    ):
        for name in source.namelist():
            part = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            copy.writestr(name, part.replace(b"<v></v>", b"<v>%b</v>" % stored))
    assert read_table(path).cells("cost") == [text, "1"]


def test_choice_of_sheet(save_workbook):
    path = save_workbook(blank=[], notes=[["Read me"]], items=[["item", "cost"], ["a", 1]])
    assert read_table(path, expected=["cost"]).cells("item") == ["a"]
    assert read_table(path, ReadOptions(sheet="ITEMS")).cells("item") == ["a"]
    assert read_table(path, ReadOptions(sheet="3")).cells("item") == ["a"]
    with pytest.raises(InputError, match=r"'notes', 'items'.*--sheet"):
        read_table(path)
    with pytest.raises(InputError, match="no sheet 'x'"):
        read_table(path, ReadOptions(sheet="x"))
    with pytest.raises(InputError, match="is empty"):
        read_table(path, ReadOptions(sheet="blank"))


def test_stray_far_cell_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "item"
    book.active["XFD2000"] = "x"
    book.save(tmp_path / "vast.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        read_table(tmp_path / "vast.xlsx")


def test_open_document(tmp_path):
    def cell(shown, attributes='office:value-type="string"'):
        return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"

    number = 'office:value-type="float" office:value="{}"'.format
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    rows = [
        cell("item") + cell("cost"),
        cell("0042", number(42)) + cell("1,23", number(1.234)),
        cell("b") + cell("#DIV/0!", error),
    ]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    with zipfile.ZipFile(tmp_path / "data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="s">'
            + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
            + "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    table = read_table(tmp_path / "data.ods")
    assert table.cells("item") == ["0042", "b"]
    assert table.numbers("cost").values[0] == 1.234
    assert "#DIV/0!" in table.numbers("cost").problems[1]
