"""The reproduction report: its one rule, its two formats, and that the committed copy is current."""

import re

import pytest

from perishopt._cli import reproduce as reproducing
from perishopt._cycles.checks.papers.findings import (
    VERDICTS,
    Row,
    judge,
    reproduce_all,
    to_decimals,
    to_digits,
)
from tests.support import ROOT

COMMITTED = ROOT / "reports" / "reproduction.md"


def test_the_committed_report_is_current_and_json_says_the_same(cli, tmp_path, monkeypatch):
    papers = reproduce_all()
    monkeypatch.setattr(reproducing, "reproduce_all", lambda: papers)
    monkeypatch.chdir(tmp_path)
    assert cli("reproduce").status == 0
    written = (tmp_path / "reports" / "reproduction.md").read_text(encoding="utf-8")
    assert written.splitlines() == COMMITTED.read_text(encoding="utf-8").splitlines(), (
        "run solve.py reproduce"
    )

    data = cli("reproduce", "--json").json["papers"]
    assert len(data) == 5
    for paper in data:
        assert f"| {paper['authors']} | {' | '.join(str(paper['tally'][v]) for v in VERDICTS)} |" in written
        assert all(any(letter.isdigit() for letter in erratum["evidence"]) for erratum in paper["errata"])
        cells = [cell for section in paper["sections"] for row in section["rows"] for cell in row["cells"]]
        assert {cell["correction"] for cell in cells} <= {None, *paper["corrections"]}


@pytest.mark.parametrize(
    ("printed", "as_printed", "corrected", "verdict"),
    [
        ("9.42", 9.4249, None, "reproduced"),
        ("9.42", 9.4299, None, "reproduced"),
        ("9.42", 9.4301, None, "not reproduced"),
        ("9.420", 9.4249, None, "not reproduced"),
        ("9.64617e6", 9646174, None, "reproduced"),
        ("9.42", 11.0, {"typo": 9.42}, "reproduced after a correction"),
        ("9.42", None, {"typo": float("nan")}, "not reproduced"),
        ("?9.4x", 9.42, None, "unreadable"),
    ],
)
def test_verdicts(printed, as_printed, corrected, verdict):
    assert judge("price", printed, as_printed, corrected).verdict == verdict


def test_a_row_is_as_good_as_its_worst_readable_cell():
    good, bad, unreadable = judge("a", "1", 1), judge("b", "1", 3), judge("c", "?", 1)
    assert Row("", [good, unreadable]).verdict == "reproduced"
    assert Row("", [good, bad, unreadable]).verdict == "not reproduced"


def test_dropped_zeros_do_not_loosen_a_verdict():
    assert [to_decimals(text, 1) for text in ("0", "-4", "3.23")] == ["0.0", "-4.0", "3.23"]
    assert [to_digits(text, 6) for text in ("2505.4", "0.2375")] == ["2505.40", "0.237500"]
    tables = COMMITTED.read_text(encoding="utf-8").partition("Table 3: change in")[2].partition("\n## ")[0]
    assert not re.search(r"\| -?\d+ [✓✗]", tables)
    assert tables.count("\\* ?") == 6


def test_the_report_keeps_to_its_legend_and_repeats_no_column():
    report = COMMITTED.read_text(encoding="utf-8")
    assert "11311.70 ✗ᵇ 11311.659" in report
    assert "| price | price |" not in report
    assert "rounded to two decimals first" in report
