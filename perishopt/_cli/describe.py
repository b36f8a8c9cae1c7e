"""The commands about the models themselves: `list`, `describe` and `new`."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from perishopt._base.errors import InputError
from perishopt._base.models import DATA, ORDER, POLICY, ModelEntry, all_models, find_model
from perishopt._base.wording import QUANTITY_MEANINGS, as_typed
from perishopt._cli import terminal


def _summary(entry: ModelEntry) -> dict[str, Any]:
    return {
        "name": entry.name,
        "summary": entry.summary,
        "objective": entry.objective,
        "paper": entry.authors,
        "examples": entry.examples,
    }


def list_models(arguments: Namespace) -> int:
    if arguments.json:
        print(json.dumps({"models": [_summary(entry) for entry in all_models().values()]}, indent=2))
        return 0
    for entry in (*all_models().values(), POLICY):
        source = "a command of its own" if entry is POLICY else entry.authors
        terminal.heading(entry.name + (f" ({source})" if source else ""))
        terminal.section("", [(f"{entry.summary}.",), (f"Examples: {', '.join(entry.examples)}",)])
    return 0


def _parameters(entry: ModelEntry, example: Any) -> list[dict[str, Any]]:
    from perishopt._io.parameters.validation import symbol_and_unit

    fields = sorted(entry.parameter_class.model_fields.items(), key=lambda item: item[0] == "max_cycle_time")
    return [
        {
            "name": name,
            **dict(zip(("symbol", "unit"), symbol_and_unit(entry, name), strict=True)),
            "meaning": field.description,
            "required": field.is_required(),
            "default": None if field.is_required() else field.default,
            "example": getattr(example, name, None),
        }
        for name, field in fields
        if entry not in (POLICY, ORDER) or name != "max_cycle_time"
    ]


def description(entry: ModelEntry) -> dict[str, Any]:
    example = entry.example()
    return _summary(entry) | {"parameters": _parameters(entry, example)} | _results(entry, example)


def _results(entry: ModelEntry, example: Any) -> dict[str, Any]:
    if entry is POLICY:
        from formulations._daily.money import money
        from perishopt._daily.pages import policy_words

        return {
            "decisions": {
                "price": "selling price, with --free",
                "preservation": "spend per day to slow decay",
            },
            "quantities": policy_words.SHARE_MEANINGS | policy_words.QUANTITY_MEANINGS,
            "costs": list(money(example, 0.0)),
        }
    model = entry.formulation.build(example)
    return {
        "decisions": {name: model.component(name).doc or "" for name in model.declaration.decisions},
        "quantities": {name: QUANTITY_MEANINGS.get(name, "") for name in model.declaration.quantities},
        "costs": list(model.declaration.money),
    }


def _describe_order(as_json: bool) -> int:
    parameters = [p for p in _parameters(ORDER, POLICY.example()) if "preservation" not in p["name"]]
    if as_json:
        print(json.dumps(_summary(ORDER) | {"parameters": parameters}, indent=2))
        return 0
    terminal.heading("order and backtest")
    terminal.heading(
        "Each is a column of the catalogue, or is given with --set. Those of demand serve only for an item "
        "with neither sales nor a forecast.",
        style="",
    )
    rows = [(p["name"], p["unit"], as_typed(p["default"]), p["meaning"]) for p in parameters]
    terminal.section("Parameters", rows, header=("name", "unit", "default", "meaning"))
    return 0


def describe(arguments: Namespace) -> int:
    if arguments.model in (ORDER.name, "backtest"):
        return _describe_order(arguments.json)
    entry = POLICY if arguments.model == POLICY.name else find_model(arguments.model)
    facts = description(entry)
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return 0
    terminal.heading(
        f"{entry.name}: {entry.objective}" + (f", after {entry.authors}" if entry.authors else "")
    )
    time = (
        "A day may stand for any period"
        if entry is POLICY
        else "Rates and times share whatever time unit you choose"
    )
    terminal.heading(f"{entry.summary}. {time}.", style="")
    rows = [
        (
            p["name"],
            p["symbol"],
            p["unit"],
            "required" if p["required"] else as_typed(p["default"]),
            as_typed(p["example"]),
            p["meaning"],
        )
        for p in facts["parameters"]
    ]
    terminal.section("Parameters", rows, header=("name", "symbol", "unit", "default", "example", "meaning"))
    terminal.section("Decisions", facts["decisions"].items())
    terminal.section(f"Quantities, per {'day' if entry is POLICY else 'cycle'}", facts["quantities"].items())
    terminal.section("Money", [(", ".join(facts["costs"]),)])
    if entry.source is None:
        files = [(name, str(entry.example_file(name))) for name in entry.examples]
        terminal.section("Examples to copy", files)
    return 0


def new(arguments: Namespace) -> int:
    path, text = Path(arguments.file), (DATA / "own" / "start.py").read_bytes()
    if path.suffix != ".py":
        raise InputError(f"'{arguments.file}' is no Python file's name. End it in .py, as in my_model.py.")
    try:
        # This mode fails on anything that exists, even if it appears at the last moment.
        file = path.open("xb")
    except FileExistsError:
        raise InputError(f"{path} exists already, and is left as it is. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Check its folder.") from None
    try:
        with file:
            file.write(text)
    except OSError as error:
        path.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}. Check the free space.") from None
    print(f"Written to {path}. Edit it, and solve it with --model {path}")
    return 0
