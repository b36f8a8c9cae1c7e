"""What has been released keeps working: no public name, argument, flag, key or parameter goes away."""

import dataclasses
import inspect
import json
import re

import perishopt
from formulations import modelling
from perishopt._base.models import ORDER, POLICY, all_models
from perishopt._cycles.catalogue.results import LimitResult, Summary
from perishopt._daily.shop.results import Alert, BacktestSummary, ItemScores, OrderSummary, Score
from perishopt._io.columns.vocabulary import section
from tests.support import ROOT

RELEASED = ROOT / "tests" / "released.json"
# What --json prints.
SUMMARIES = (Summary, LimitResult, OrderSummary, Alert, BacktestSummary, ItemScores, Score)


def interface(cli):
    found = {"perishopt": list(perishopt.__all__)}
    for public in [*(getattr(perishopt, name) for name in perishopt.__all__), *SUMMARIES]:
        if dataclasses.is_dataclass(public) or inspect.isfunction(public):
            found[public.__name__] = list(inspect.signature(public).parameters)
    found["formulations.modelling"] = [*modelling.__all__]
    for helper in filter(inspect.isfunction, (getattr(modelling, name) for name in modelling.__all__)):
        found[f"modelling.{helper.__name__}"] = list(inspect.signature(helper).parameters)
    for command in (
        "",
        "list",
        "describe",
        "reproduce",
        "sensitivity",
        "batch",
        "fit",
        "policy",
        "order",
        "backtest",
        "new",
    ):
        found[f"solve.py {command}".strip()] = sorted(
            set(re.findall(r"--[a-z-]*[a-z]\b(?!-)", cli(*command.split(), "--help").out.split("\n\n")[0]))
        )
    for name, entry in (all_models() | {"random demand": POLICY}).items():
        found[name], found[f"{name} examples"] = list(entry.parameter_class.model_fields), entry.examples
    found["order parameters"] = list(ORDER.parameter_class.model_fields)
    found["calendar columns"] = list(section("calendar"))
    return found


def test_nothing_released_is_gone(cli):
    now = interface(cli)
    for owner, names in json.loads(RELEASED.read_text(encoding="utf-8")).items():
        assert set(names.split()) <= set(now[owner]), owner
