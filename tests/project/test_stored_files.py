"""Files that users stored with an earlier release still open whole, and give the same plan.

Each folder of tests/stored is a format version, written by that release: version 1 by commit b2f9a98, and its
shop, policy and model files by ef4bbae. `commands.json` has the command that takes each file, and what that
release printed for it. Of simulated results it has only what was read: `totals`, by item, of output columns.
"""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT

CASES = [
    pytest.param(index.parent, case, id=f"{index.parent.name}/{case['file']}")
    for index in sorted(ROOT.glob("tests/stored/*/commands.json"))
    for case in json.loads(index.read_text(encoding="utf-8"))
]


def words_of(folder, case):
    return [word.format(folder / case["file"], folder=folder) for word in case["command"].split()]


@pytest.mark.parametrize(("folder", "case"), CASES)
def test_a_stored_file_gives_what_it_gave(folder, case, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli(*words_of(folder, case), "--json")
    assert run.status == 0, run.err
    if "objective" in case:
        assert run.json["objective"] == pytest.approx(case["objective"], rel=1e-6)
    assert run.json.get("planned") == case["planned"]
    assert not {"check_data", "unknown_item"} & {found["kind"] for found in run.json.get("exceptions", ())}
    for column, totals in case.get("totals", {}).items():
        by_item = pd.read_csv("again.csv").groupby("item", sort=False)[column].sum()
        assert by_item.tolist() == pytest.approx(totals), column


def test_every_stored_file_is_tried():
    tried = {Path(word) for case in CASES for word in words_of(*case.values)}
    assert tried >= {path for path in ROOT.glob("tests/stored/*/*") if path.name != "commands.json"}
