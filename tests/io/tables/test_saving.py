from datetime import date

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from perishopt._base.errors import InputError
from perishopt._io.tables.saving.columns import Column
from perishopt._io.tables.saving.files import write_table

TEXTS = ["=1+1", " a & <b> ", "<r>x</r>", "two\nlines", "bell\x07", "_x000D_", "007", "🥛", "]]>", "&amp;"]


def test_every_kind_of_cell_reads_back_as_it_was_given(tmp_path):
    others = [True, False, 3, -2.5, 1e-300, 1e22, date(2025, 10, 1), date(1999, 12, 31), None, "last"]
    given = [TEXTS, *[others] * 30]
    columns = [Column(f"c{at}", np.array(cells, object)) for at, cells in enumerate(given)]
    write_table(path := tmp_path / "table.xlsx", columns, "Table")
    header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_name("Table").to_python()
    assert header == [column.name for column in columns]
    assert [[None if cell == "" else cell for cell in cells] for cells in zip(*rows, strict=True)] == given
    sheet = openpyxl.load_workbook(path, read_only=True)["Table"]
    assert sheet.calculate_dimension() == "A1:AE11"
    assert [sheet[place].data_type for place in ("A2", "B2", "B4", "B8")] == ["s", "b", "n", "d"]


def test_a_table_without_rows_keeps_its_header(tmp_path):
    write_table(path := tmp_path / "table.xlsx", [Column("item", np.zeros(0))], "Table")
    assert list(openpyxl.load_workbook(path)["Table"].values) == [("item",)]


def test_a_text_too_long_for_excel_is_refused_by_its_row(tmp_path):
    with pytest.raises(InputError, match="Row 3 would have a cell longer"):
        write_table(tmp_path / "table.xlsx", [Column("a", np.array(["", "x" * 32_768], object))], "Table")
    assert not list(tmp_path.iterdir())
