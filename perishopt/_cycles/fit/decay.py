"""Loss shares, and what spending does to them, as deterioration_rate and preservation_efficiency."""

import re
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from perishopt._base.arrays import Array
from perishopt._base.errors import InputError
from perishopt._cycles.fit.history import SalesHistory
from perishopt._cycles.fit.request import FitRequest
from perishopt._io.sales.columns import read_shares
from perishopt._io.sales.items import Key, comparable, read_keys
from perishopt._io.sales.periods import DAYS_IN
from perishopt._io.tables.numbers import read_number
from perishopt._io.tables.options import ReadOptions
from perishopt._io.tables.reading import read_table
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table

_DURATION = re.compile(r"(.*?) ?(?:(hour|day|week|month)s?)?", re.S)


def decay_columns(history: SalesHistory, request: FitRequest, notes: list[str]) -> dict[str, Array]:
    if request.holding_time is None:
        return {}
    time, count = _holding_time(request.holding_time, history.unit), len(history.sales.keys)
    columns = {}
    if request.spend_loss:
        decay, efficiency = _from_pairs(request)
        columns = {"deterioration_rate": decay / time, "preservation_efficiency": efficiency}
    share = None if request.loss_file or request.spend else _number(request.loss)
    if share is not None:
        columns["deterioration_rate"] = _decay(share, "--loss") / time
    filled = {name: np.full(count, value) for name, value in columns.items()}
    if request.loss is None or share is not None:
        return filled
    if request.loss_file:
        table, pairs = _joined(request, history)
    else:
        table = history.sales.table
        pairs = pd.DataFrame({"item": history.sales.items, "row": np.arange(len(table))})
    read = _from_rows(table, pairs, request, notes).reindex(range(count))
    read["deterioration_rate"] /= time
    if lacking := read["deterioration_rate"][history.observations["item"].unique()].isna().sum():
        notes.append(f"Items with no loss share, which would be planned as if they never spoil: {lacking:,}.")
    return filled | {str(name): read[name].to_numpy() for name in read}


def _number(given: Any) -> float | None:
    text = str(given).strip()
    return read_number(text, "." if "." in text else ",")


def _holding_time(given: str | float, unit: str) -> float:
    match = _DURATION.fullmatch(str(given).strip().lower())
    time = match and _number(match[1])
    if not match or not time or not 1e-9 < time < inf:
        raise InputError(
            f"--holding-time is {shown(str(given))}. Give a time above 0, such as 3 or '3 days'."
        )
    if not match[2]:
        return time
    if unit not in DAYS_IN:
        raise InputError(
            f"--holding-time is in {match[2]}s, but a period's length is unknown. Give --period."
        )
    return time * DAYS_IN.get(match[2], 1 / 24) / DAYS_IN[unit]


def _decay(share: float, flag: str) -> float:
    """Stock that decays at the rate θ loses the share 1 − exp(−θt) in the time t."""
    if not 0 <= share < 1:
        raise InputError(f"{flag} has the loss {share:g}. Give a share below 1, such as 0.08 or 8%.")
    return float(-np.log1p(-share))


def _from_pairs(request: FitRequest) -> tuple[float, float]:
    spends, decays = [], []
    for pair in request.spend_loss:
        parts = pair.split(":") if isinstance(pair, str) else pair if np.iterable(pair) else [pair]
        numbers = [number for number in map(_number, parts) if number is not None]
        if not len(parts) == len(numbers) == 2 or numbers[0] < 0 or numbers[1] <= 0 or "%" in str(parts[0]):
            raise InputError(
                f"--spend-loss {shown(str(pair))} is not a spend and a loss above 0. Write it as in 20:5%."
            )
        spends.append(numbers[0])
        decays.append(_decay(numbers[1], "--spend-loss"))
    line = _spending_line(np.array(spends), np.array(decays))
    if line is None:
        raise InputError(
            "--spend-loss shows no loss that falls with spending. "
            "Give two or more different spends, with less loss at the higher."
        )
    return line


def _spending_line(spends: Array, decays: Array) -> tuple[float, float] | None:
    """Decay without spending, and v, in decay = θ·exp(−v·spend), by least squares on logarithms."""
    usable = (spends >= 0) & (decays > 0)
    spends, logs = spends[usable], np.log(decays[usable])
    if not spends.size or not np.ptp(spends) or not np.ptp(logs):
        return None
    centred = spends - spends.mean()
    efficiency = -(centred @ logs) / (centred @ centred)
    unspent = logs.mean() + efficiency * spends.mean()
    return (float(np.exp(unspent)), float(efficiency)) if efficiency > 0 and unspent < 100 else None


def _from_rows(table: Table, pairs: pd.DataFrame, request: FitRequest, notes: list[str]) -> pd.DataFrame:
    column = str(request.loss)
    shares = read_shares(table, column, notes)
    usable = (shares >= 0) & (shares < 1)
    if not usable.any():
        raise InputError(f"{table.place_of(column)} holds no loss share. Write shares such as 0.08 or 8%.")
    if bad := (~usable & table.column(column).filled).sum():
        notes.append(f"{table.place_of(column)}: cells ignored as no share from 0 to below 100%: {bad:,}.")
    rows = pairs.assign(share=shares[pairs["row"]])
    if request.spend is not None:
        rows["spend"] = table.numbers(request.spend).values[pairs["row"]]
    grouped = rows[usable[pairs["row"]]].groupby("item")
    found = pd.DataFrame({"deterioration_rate": -np.log1p(-grouped["share"].mean())})
    if request.spend is not None:
        lines = [
            _spending_line(part["spend"].to_numpy(), -np.log1p(-part["share"].to_numpy()))
            or (found.at[item, "deterioration_rate"], np.nan)
            for item, part in grouped
        ]
        found = pd.DataFrame(lines, found.index, ["deterioration_rate", "preservation_efficiency"])
        if flat := found["preservation_efficiency"].isna().sum():
            notes.append(f"Items whose loss does not fall with spending, so with no efficiency: {flat:,}.")
    return found


def _joined(request: FitRequest, history: SalesHistory) -> tuple[Table, pd.DataFrame]:
    """The loss file, and the pairs of an item and a row about it."""
    assert request.loss_file is not None
    keys, columns, merge = history.sales.keys, history.sales.request.item, request.merge_names
    expected = [str(request.loss), *(request.loss_item or request.item)]
    table = read_table(request.loss_file, ReadOptions(sheet=request.loss_sheet), expected=expected)
    table.find(str(request.loss))
    if not columns:
        raise InputError("--loss-file is joined on the item. Give --item, or give --loss a number.")
    if request.loss_item and len(request.loss_item) != len(columns):
        raise InputError("--loss-item names the loss file's key columns. Give one for each --item, in order.")
    # A key that the loss file lacks, such as the store, is left out of the join.
    given = {part: name for part, name in enumerate(columns) if table.has(name)}
    given = dict(enumerate(request.loss_item)) or given or _likeliest_key(table, keys, str(request.loss))
    rows, own_keys = read_keys(table, list(given.values()))
    wanted = pd.DataFrame({"key": [comparable(tuple(key[part] for part in given), merge) for key in keys]})
    offered = pd.DataFrame({"key": [comparable(own_keys[row], merge) for row in rows]})
    pairs = wanted.reset_index(names="item").merge(offered.reset_index(names="row"), on="key")
    if pairs.empty:
        raise _no_match(table, table.header_of(next(iter(given.values()))))
    return table, pairs


def _likeliest_key(table: Table, keys: list[Key], loss: str) -> dict[int, str]:
    if len(keys[0]) > 1:
        raise _no_match(table, None)
    matches = {
        name: len(set(keys) & set(read_keys(table, [name])[1]))
        for name in table.names
        if name != table.find(loss)
    }
    if not any(matches.values()):
        raise _no_match(table, None)
    return {0: max(matches, key=matches.__getitem__)}


def _no_match(table: Table, column: str | None) -> InputError:
    return InputError(
        f"{table.source} has none of the items{f' under {shown(column)}' if column else ''}. "
        "Name its key columns with --loss-item, and a workbook's sheet with --loss-sheet."
    )
