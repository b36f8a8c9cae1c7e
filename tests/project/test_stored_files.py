"""Files that users stored with an earlier release still open whole, and give the same plan.

Each folder of tests/stored is a format version, written by that release: version 1 by commit b2f9a98.
`commands.json` has the command that takes each file, and what that release printed for it.
"""

import json

import pytest

from tests.support import ROOT

CASES = [
    pytest.param(index.parent, case, id=f"{index.parent.name}/{case['file']}")
    for index in sorted(ROOT.glob("tests/stored/*/commands.json"))
    for case in json.loads(index.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize(("folder", "case"), CASES)
def test_a_stored_file_gives_what_it_gave(folder, case, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli(*(word.format(folder / case["file"]) for word in case["command"].split()), "--json")
    assert run.status == 0, run.err
    assert run.json["objective"] == pytest.approx(case["objective"], rel=1e-6)
    assert run.json.get("planned") == case["planned"]


def test_every_stored_file_is_tried():
    tried = {case.values[0] / case.values[1]["file"] for case in CASES}
    assert tried == {path for path in ROOT.glob("tests/stored/*/*") if path.name != "commands.json"}
