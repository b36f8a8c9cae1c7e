"""The reproduction report: its one rule, its two formats, and that the committed copy is current."""

from pathlib import Path

import pytest

from perishopt._cli import reproducing
from perishopt._papers.findings import VERDICTS, Row, judge
from perishopt._papers.report import reproduce_all

COMMITTED = Path(__file__).parents[2] / "reports" / "reproduction.md"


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
