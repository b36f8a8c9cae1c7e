import math

import pytest

from perishopt._base.errors import InputError
from perishopt._io.tables import limits
from perishopt._io.tables.numbers import read_number
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.reading import read_table

CLEAN = "item,setup_cost,rate\n007,1250.5,0.08\nCrème,300,0.125\n"


@pytest.mark.parametrize("expected", [(), ("item", "setup_cost", "rate")])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *[(CLEAN, name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")],
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("sep=|\n" + CLEAN.replace(",", "|"), "utf-8"),
        ("Prices, March\nStore,12\n\n" + CLEAN + "\n,,\n", "utf-8"),
        ("```csv\n" + CLEAN + "```\n", "utf-8"),
        (CLEAN + "Total,1550.5,\n", "utf-8"),
        (CLEAN.replace("rate\n", "rate\n,EUR,1/day\n"), "utf-8"),
        ("ITEM; Setup Cost ;Rate\n007;1.250,50 €;8%\n\nCrème;300;12,5 %", "cp1252"),
        (';Item;;SetupCost;rate;\n;007;;1\xa0250,5;0,08;\n;"Crème";;300;0,125;\n', "utf-8"),
        ('item, setup-cost, rate\n007, "$1,250.50", .08\nCrème, 3e2, 0.125\n', "utf-8"),
    ],
)
def test_forms_of_one_table_read_alike(save, text, encoding, expected):
    table = read_table(save(text, encoding=encoding), expected=expected)
    assert table.names == ["item", "setup_cost", "rate"]
    assert table.cells("item") == ["007", "Crème"]
    assert table.numbers("Setup Cost").values.tolist() == [1250.5, 300]
    assert table.numbers("rate").values.tolist() == [0.08, 0.125]


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("−1’234.5", ".", -1234.5),
        ("CHF 1'234.50", ".", 1234.5),
        ("-$5", ".", -5),
        ("($1,200.00)", ".", -1200),
        ("1,23,456", ".", 123456),
        ("1\u202f234,5", ",", 1234.5),
        ("1,5E-3", ",", 0.0015),
        ("7%", ".", 0.07),
        ("１２", ".", 12),
        *[(text, ".", None) for text in ("1,23", "0,123", "1 2", "10²", "1_0", "nan", "1e999", "--1", "5k")],
        ("31.01.2024", ",", None),
    ],
)
def test_number_styles(text, mark, number):
    assert read_number(text, mark) == number


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Молоко пастеризованное", "cp1251"), ("云南油麦菜和上海青", "gbk"), ("Süß", "cp1252")],
)
def test_guessed_code_page_is_noted(save, name, encoding):
    path = save(f"item,cost\n{name},1\n", encoding=encoding)
    table = read_table(path)
    assert table.cells("item") == [name]
    assert "--encoding" in table.notes[0]
    assert read_table(path, ReadOptions(encoding=encoding)).notes == []


def test_ambiguous_number_needs_the_option_or_evidence(save):
    path = save("item;cost\na;5\nb;1.234\n")
    with pytest.raises(InputError, match=r"line 3.*'1\.234'.*--decimal"):
        read_table(path).numbers("cost")
    assert read_table(path, ReadOptions(decimal="comma")).numbers("cost").values[1] == 1234
    assert read_table(path, ReadOptions(decimal=".")).numbers("cost").values[1] == 1.234
    assert read_table(save("cost;rate\n1.234;0,5\n")).numbers("cost").values[0] == 1234
    assert read_table(save("cost;rate\n1.234;0.5\n")).numbers("cost").values[0] == 1.234


def test_each_bad_cell_gets_its_problem_and_line(save):
    table = read_table(save('item,cost\n"a\nb",1.5\n\nc,n/a\nd\ne,2,5\nf,"2,5"\ng,#REF!\nh,2.5\n'))
    cost = table.numbers("cost")
    assert table.lines.tolist() == [2, 5, 6, 7, 8, 9, 10]
    assert [value for value in cost.values if not math.isnan(value)] == [1.5, 2.5]
    assert sorted(cost.problems) == [1, 3, 4, 5]
    assert "more cells" in cost.problems[3]
    assert "decimal point" in cost.problems[4]


def test_lists_in_cells(save):
    lists, problems = read_table(save("item;breaks\na;0|2,5|1.000\nb;\nc;0|x\n")).number_lists("breaks")
    assert lists == [[0, 2.5, 1000], None, None]
    assert list(problems) == [2]


def test_repeated_headers_are_never_picked_silently(save):
    path = save("item,Cost,cost\na,1,2\n")
    assert read_table(path).cells("cost_2") == ["2"]
    with pytest.raises(InputError, match="2 columns"):
        read_table(path).find("COST")
    with pytest.raises(InputError, match="2 columns"):
        read_table(path, expected=["cost"])


@pytest.mark.parametrize("text", ["item,Rate (%)\na,8\n", "item,rate\n,%\na,8\n"])
def test_percent_heading_does_not_pass_for_a_share(save, text):
    assert read_table(save(text), expected=["rate"]).names == ["item", "rate_percent"]


def test_an_item_called_total_is_kept(save):
    assert len(read_table(save("item,cost\na,1\nb,2\nTotal,7\n"))) == 3


def test_header_row_option(save):
    assert read_table(save("a,b\n\nitem,2024\nx,1\n"), ReadOptions(header_row=3)).headers == ["item", "2024"]


def test_rows_stay_aligned_across_blocks(save):
    rows = "".join(f"{n},{n}.5\n" if n < 1200 else f"{n},{n}.5,late\n\n" for n in range(1500))
    table = read_table(save("item,cost,note\n" + rows))
    assert table.numbers("cost").values.tolist() == [n + 0.5 for n in range(1500)]
    assert table.cells("note") == [""] * 1200 + ["late"] * 300


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n ,\n", "is empty"),
        ("item,cost\n", "no rows"),
        ("a,1\nb,2\n", "--header-row"),
        ('item,cost\n"a,1\nb,2\n', "line 2.*quote"),
        ('item,cost,rate\n"a,1,2\n"b,2,3\n', "line 2.*quote"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("<html><table>", "web page"),
        ("item,cost\nCrème brûlée,1\n".encode() + b"p\xe2te,2\n", "line 3.*--encoding"),
        (",".join(["a"] * 2001), "2,001 columns"),
    ],
)
def test_refusals(save, content, message):
    with pytest.raises(InputError, match=message):
        read_table(save(content))


def test_too_many_lines(save):
    with pytest.raises(InputError, match="limit of 20,000,000"):
        read_table(save("a\n" * (limits.MAX_ROWS + 1)))


@pytest.mark.parametrize(
    "option", [{"encoding": "klingon"}, {"delimiter": ";;"}, {"decimal": "x"}, {"header_row": 0}]
)
def test_bad_option_names_its_flag(option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        ReadOptions(**option)
