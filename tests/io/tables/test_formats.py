"""Cell formats, merged cells, Parquet, packed files, code pages, and what stands under a table."""

import gzip
import zipfile
from pathlib import Path

import openpyxl
import pytest
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

from perishopt._base.errors import InputError
from perishopt._io.parameters.file import read_parameter_file
from perishopt._io.tables import reading
from perishopt._io.tables.reading import read_table

TEXT = "item,cost\nMilk,1.5\nCream,2\n"


@pytest.mark.parametrize(
    ("pattern", "share"), [("0%", 0.08), ("0.0 %", 0.08), ('0"%"', 0.0008), ("0.00", 0.08)]
)
def test_a_percent_format_is_read_as_shown(save_workbook, pattern, share):
    table = read_table(save_workbook({"B2": pattern}, items=[["item", "rate"], ["a", 0.08]]))
    assert table.numbers("rate").values.tolist() == [share]
    assert table.cells("rate")[0].endswith("%") == ("%" in pattern)


def test_a_merged_cell_reaches_all_its_rows(save_workbook):
    path = save_workbook(items=[["Catalogue"], ["item", "cost"], ["a", 0.5], ["b"], ["c"]])
    book = openpyxl.load_workbook(path)
    for cells in ("A1:B1", "B3:B4"):
        book.active.merge_cells(cells)
    book.save(path)
    assert read_table(path).cells("cost") == ["0.5", "0.5", ""]


@pytest.mark.parametrize(("value", "pattern"), [(-1e18, "yyyy-mm-dd"), (1e12, "[h]:mm:ss"), (3e6, "d.m.yy")])
def test_a_broken_date_stops_nothing(save_workbook, value, pattern):
    path = save_workbook({"C2": pattern}, items=[["item", "cost", "seen"], ["a", 2, value]])
    assert read_table(path).cells("cost") == ["2"]


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_files_saved_by_libreoffice(ending):
    table = read_table(Path(__file__).with_name("saved") / f"formats.{ending}")
    assert table.cells("item") == ["000042", "Crème", "5012345678901"]
    assert table.numbers("rate").values.tolist() == [0.08, 1.5, 0.125]
    assert table.cells("cost") == ["0.5", "0.5", "#DIV/0!"]
    assert table.cells("day")[:2] == ["2024-03-01", "2024-03-13 14:30:00"]


def test_parquet_keeps_codes_numbers_and_gaps(tmp_path):
    columns = {
        "item": Array([10**17 + 1, 7], DataType.int64()),
        "cost": Array([1.234, None], DataType.float64()),
        "day": Array([19783, 19784], DataType.int32()).cast(DataType.date32()),
    }
    write_parquet(Table.from_pydict(columns), path := tmp_path / "data.parquet")
    table = read_table(path)
    assert (table.cells("item"), table.cells("day")[0]) == (["100000000000000001", "7"], "2024-03-01")
    assert (table.numbers("cost").values[0], table.cells("cost")[1]) == (1.234, "")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        read_table(path)


@pytest.fixture
def zipped(tmp_path):
    def zipped(files):
        with zipfile.ZipFile(tmp_path / "data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        return tmp_path / "data.zip"

    return zipped


def test_packed_tables_are_read_within_the_limit(save, zipped, monkeypatch):
    long = TEXT + "Milk,1.5\n" * 500
    files = {"export/a.csv": long, "README.txt": "Hello", "__MACOSX/._a.csv": "x"}
    paths = [save(gzip.compress(long.encode()), "data.csv.gz"), zipped(files)]
    assert [len(read_table(path)) for path in paths] == [502, 502]
    monkeypatch.setattr(reading, "MAX_TABLE_BYTES", 1000)
    for path in paths:
        with pytest.raises(InputError, match=r"unpack.*limit of 1,000"):
            read_table(path)


def test_unusable_packages_are_explained(save, zipped):
    with pytest.raises(InputError, match="damaged"):
        read_table(save(gzip.compress(TEXT.encode())[:-9], "data.gz"))
    for files, message in (({"a.pdf": "x"}, "holds no table"), ({"a.csv": TEXT, "b.csv": TEXT}, "2 tables")):
        with pytest.raises(InputError, match=message):
            read_table(zipped(files))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "白菜 菠菜"),
        ("gbk", "牛奶 面包 鸡蛋"),
        ("gbk", "西兰花(份) 金针菇(盒)"),
        ("big5", "高麗菜 鳳梨酥"),
        ("cp932", "牛乳 たまご"),
        ("cp949", "배추 시금치"),
        ("cp1251", "Кефир"),
        ("cp1253", "Γάλα Ψωμί"),
        ("cp1252", "Crème Käse"),
    ],
)
def test_a_few_words_show_their_code_page(save, encoding, names):
    text = "item,cost\n" + "".join(f"{name},1\n" for name in names.split())
    assert read_table(save(text, encoding=encoding)).cells("item") == names.split()


@pytest.mark.parametrize(
    ("name", "text"), [("a.toml", "setup_cost\xa0=\u202f5\u200b\n"), ("a.json", '{\xa0"setup_cost":\u30005}')]
)
def test_spaces_that_only_look_like_spaces(save, name, text):
    assert read_parameter_file(save(text, name), expected=["setup_cost"]) == {"setup_cost": 5}


@pytest.mark.parametrize("below", ["Total,3.5\n", "Summe,3.5\n\nStand Montag,\n", "* Prices include VAT,\n"])
def test_totals_and_notes_under_a_table_are_no_rows(save, below):
    assert read_table(save(TEXT + below)).cells("item") == ["Milk", "Cream"]


def test_a_dash_after_a_number(save):
    assert read_table(save("item;cost\na;12,5-\nb;12,-\n")).numbers("cost").values.tolist() == [-12.5, 12]


def test_an_item_that_lacks_its_numbers_stays(save):
    assert read_table(save(TEXT + "Total 0%,3\nButter,\n")).cells("item")[2:] == ["Total 0%", "Butter"]
