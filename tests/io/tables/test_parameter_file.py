import pytest

from perishopt._base.errors import InputError
from perishopt._io.parameters.file import parse_setting, read_parameter_file
from perishopt._io.tables.values import Percentage

VALUES = {"setup_cost": 1250, "rate": 0.08, "breaks": [0, 300], "law": "linear", "shortages": False}
TOML = 'setup_cost = 1250\nrate = 0.08\nbreaks = [0, 300]\nlaw = "linear"\nshortages = false\n'
JSON = '{"setup_cost": 1250, "rate": 0.08, "breaks": "0|300", "law": "linear", "shortages": false, "x": null}'
CSV = "setup_cost,1250\nrate,0.08\nbreaks,0|300\nlaw,linear\nshortages,FALSE\n"


@pytest.mark.parametrize("expected", [(), VALUES])
@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("p.toml", TOML, "utf-8-sig"),
        ("p.TOML", "[parameters]\n" + TOML, "utf-16"),
        ("p.json", JSON, "utf-16-le"),
        ("p.csv", CSV + "left_out,\n", "utf-8"),
        ("p.csv", "My case, second try\n\nParameter,Value\n" + CSV, "utf-8"),
        ("p.csv", "Data,Values\nname,value\n" + CSV, "utf-8"),
        ("p.csv", "Größe,Betrag\n" + CSV, "cp1252"),
        ("p.csv", CSV.replace("0|300", "[0, 300]"), "utf-8"),
        ("p.tsv", CSV.replace(",", "\t"), "utf-16"),
        ("p.csv", "Setup Cost;1.250,00 €;per run\nRate;8%\nBreaks;0|300\nLaw;linear\nShortages;no", "cp1252"),
        ("p.csv", "name,unit,value\n" + CSV.replace(",", ",kg,"), "utf-8"),
        ("p.csv", "Case\nSetup Cost,rate,breaks,law,shortages\n1250,8%,0|300,linear,false\n", "utf-8"),
    ],
)
def test_forms_of_one_item_read_alike(save, name, text, encoding, expected):
    assert read_parameter_file(save(text, name, encoding), expected=expected) == VALUES


def test_workbook(save_workbook):
    rows = [["Case"], [], ["Name", "Value"], ["Rate", 1.234], ["breaks", "0|2,5"], ["shortages", True]]
    values = read_parameter_file(save_workbook(notes=[["Read me"]], case=rows), expected=VALUES)
    assert values == {"rate": 1.234, "breaks": [0, 2.5], "shortages": True}
    with pytest.raises(InputError, match=r"line 2.*no saved result"):
        read_parameter_file(save_workbook(case=[["rate", 1], ["setup_cost", "=1+1"]]))


def test_unknown_names_and_symbols_come_through(save):
    values = read_parameter_file(save("lawe,linear\nK,1\nk,2\nθ,3\nSetup Cots,4\n"), expected=VALUES)
    assert values == {"lawe": "linear", "K": 1, "k": 2, "θ": 3, "setup_cots": 4}


def test_constraints_collect(save):
    path = save("constraint,price <= 9\nrate,1\nConstraints,max(a,b) >= 2\n")
    assert read_parameter_file(path) == {"rate": 1, "constraints": ["price <= 9", "max(a,b) >= 2"]}


def test_guesses_are_noted(save):
    notes = []
    read_parameter_file(save("rate,5 €\n", encoding="cp1252"), notes=notes)
    assert "cp1252" in notes[0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.csv", "rate,1\nRate,2\n", "'rate' twice"),
        ("p.json", '{"rate": 1, "rate": 2}', "'rate' twice"),
        ("p.toml", "rate = 1\nrate = 2\n", "rate = 2.*once"),
        ("p.toml", "rate = 1\n[more]\nrate = 2\n", "'rate' twice"),
        ("p.csv", "setup_cost;5\nrate;1,250\n", "line 2.*'1,250'.*--decimal"),
        ("p.csv", "setup_cost,1,250\nrate,0.1\n", "further number"),
        ("p.csv", "name,value,unit\nsetup_cost,2,5,EUR\nrate,0.1,\n", "further number"),
        ("p.csv", "name,value,unit\nrate,8,%\n", "unit %"),
        ("p.csv", "name,low,high\nrate,1,2\nsetup_cost,3,4\n", "'low', 'high'"),
        ("p.csv", "rate,1\nlaw,linear\nsetup_cost;5\n", "line 3.*one cell"),
        ("p.csv", "rate,1,2\nsetup_cost,,3\n", "further number"),
        ("p.csv", "rate,1\n,5\n", "no name"),
        ("p.csv", "rate,setup_cost\n1,2\n3,4\n", "2 rows"),
        ("p.csv", "rate;[0, 1,000]\n", "bars"),
        ("p.csv", "rate,0||3\n", "empty item"),
        ("p.toml", "rate = 0,5\n", "line 1.*decimal point"),
        ("p.toml", "# nothing\n", "no parameters"),
        ("p.toml", "rate = {value = 1}", "nested"),
        ("p.toml", b"\x89PNG\r\n", "binary"),
        ("p.json", "", "empty"),
        ("p.json", "[1, 2]", "one object"),
        ("p.json", '{"rate": 1' + "0" * 400 + "}", "too large"),
        ("p.yaml", "rate: 1", r"\.toml"),
        pytest.param("p.json", "[" * 100_000, "nested", id="deep-json"),
        pytest.param("p.toml", "a = " + "[" * 100_000, "nested", id="deep-toml"),
        pytest.param("p.toml", "#" * 5_000_001, "limit", id="oversized"),
    ],
)
def test_refusals(save, name, content, message):
    with pytest.raises(InputError, match=message):
        read_parameter_file(save(content, name), expected=VALUES)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_parameter_file(tmp_path / "p.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_parameter_file(tmp_path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12),
        (" 1e-3", 0.001),
        (".5", 0.5),
        ("8%", Percentage(0.08)),
        ("True", True),
        ("partial", "partial"),
        ('"12"', "12"),
        ("0|300|550", [0, 300, 550]),
        ("[.5, 1]", [0.5, 1]),
        ("1,250", "1,250"),
        ("1#2", "1#2"),
    ],
)
def test_setting(text, value):
    name, parsed = parse_setting(f"rate ={text}")
    assert (name, parsed, type(parsed)) == ("rate", value, type(value))


@pytest.mark.parametrize("text", ["rate", "=1", "rate=", "rate=[0,"])
def test_bad_setting(text):
    with pytest.raises(InputError, match="--set"):
        parse_setting(text)
