"""The columns that `fit` adds to a catalogue, and what they say about each item."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from perishopt._base.arrays import Array, Flags
from perishopt._base.errors import InputError
from perishopt._base.models import MODELS, ModelEntry
from perishopt._io.catalogue.items import ItemColumns
from perishopt._io.tables.names import same_words
from perishopt._io.tables.table import Table

PRESENT_PRICE, RESIDUAL_SD = "present_price", "residual_sd"
ERRORS = ("demand_intercept_se", "price_sensitivity_se", "estimate_correlation", "degrees_of_freedom")
CURVE = ("demand_law", "demand_intercept", "price_sensitivity")
RANGE_SEEN = ("lowest_price_seen", "highest_price_seen")
# They are no parameters, and no misspelt ones either.
OWN_COLUMNS = frozenset(
    (
        *(
            PRESENT_PRICE,
            RESIDUAL_SD,
            *ERRORS,
            *RANGE_SEEN,
            "time_unit",
            "periods",
            "dropped_rows",
            "last_period",
        ),
        *("flag", "flag_reason", "estimated_sensitivity", "r_squared", "holdout_error", "baseline_error"),
        *("seen_prices", "seen_demand", "price_low", "price_high", "profit_low", "profit_high"),
        *("present_objective", "gain", "sales_status", "recent_sales", "recent_revenue", "caution"),
    )
)
# What sales_status says.
ON_SALE, NO_LONGER_SOLD = "on sale", "no longer sold"
_PROMISES = ("price", "min_price", "max_price", "demand_law")
_FEWEST_BINS = 3


@dataclass(frozen=True)
class Fit:
    """By item. Numbers are NaN where a cell is empty or unreadable."""

    # Why the item has no demand curve, or '' if it has one.
    reasons: list[str]
    numbers: dict[str, Array]

    @property
    def flagged(self) -> Flags:
        return np.array([bool(reason) for reason in self.reasons])


def read_fit(entry: ModelEntry, table: Table) -> Fit | None:
    """None unless the table is a fitted catalogue."""
    names = table.columns.keys()
    if "flag_reason" not in names and not {"price_sensitivity_se", "estimate_correlation"} <= names:
        return None
    if not names & {"price_sensitivity_se", "estimated_sensitivity", "seen_prices"}:
        return None
    if missing := _lacking(entry):
        able = " or ".join(model.name for model in MODELS.values() if not _lacking(model))
        raise InputError(
            f"{table.source} is a fitted catalogue, but {entry.name} has no parameter {', '.join(missing)}. "
            "It could not keep to the fitted curves, the prices seen and flagged items' present prices. "
            f"Use --model {able}."
        )
    flags, reasons = (texts(table, name) for name in ("flag", "flag_reason"))
    return Fit(
        [
            _sentence(why or flag.replace("_", " ")) if flag else ""
            for flag, why in zip(flags, reasons, strict=True)
        ],
        {name: numbers(table, name) for name in (*ERRORS, *RANGE_SEEN)},
    )


def texts(table: Table, name: str) -> list[str]:
    return table.cells(name) if name in table.columns else [""] * len(table)


def numbers(table: Table, name: str) -> Array:
    return table.numbers(name).values if name in table.columns else np.full(len(table), np.nan)


def spreads(table: Table) -> Array:
    """The deviation of each item's demand in one time unit. NaN where the catalogue does not show it."""
    if RESIDUAL_SD in table.columns or not {"periods", "seen_demand", "flag"} <= table.columns.keys():
        return numbers(table, RESIDUAL_SD)
    # The first catalogues had no such column. A flagged item's chart has the means of equally full bins.
    found, periods = numbers(table, "holdout_error"), numbers(table, "periods")
    for row, (flag, means) in enumerate(
        zip(texts(table, "flag"), table.number_lists("seen_demand")[0], strict=True)
    ):
        if flag and means and len(means) > _FEWEST_BINS and periods[row] > 0:
            found[row] = np.std(means, ddof=1) * (periods[row] / len(means)) ** 0.5
    return found


def parameter(items: ItemColumns, name: str) -> Array:
    """Each item's value of a numeric parameter, NaN where it has none."""
    return np.full(items.count, np.asarray(items.shared.get(name, items.values.get(name)), float))


def demand_laws(items: ItemColumns) -> Any:
    laws = np.full(items.count, items.shared.get("demand_law", items.values.get("demand_law")), object)
    return np.array([law or "linear" for law in laws], object)


def without_demand(fit: Fit, values: Mapping[str, Any]) -> dict[int, str]:
    """A message for each flagged row whose sales gave not even a mean demand."""
    if "demand_intercept" not in values:
        return {}
    rows = np.flatnonzero(fit.flagged & np.isnan(values["demand_intercept"])).tolist()
    remedy = "Fit it on more sales, or fill in its demand_intercept and price."
    return {row: f"Its sales gave no demand to plan for. {fit.reasons[row]} {remedy}" for row in rows}


def _lacking(entry: ModelEntry) -> list[str]:
    return [name for name in _PROMISES if name not in entry.parameter_class.model_fields]


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:] + ("" if text.endswith((".", "!", "?")) else ".")


def no_longer_sold(table: Table) -> Flags:
    cells = texts(table, "sales_status")
    marks = {text for text in set(cells) if same_words(text) == same_words(NO_LONGER_SOLD)}
    return np.array([text in marks for text in cells])


def still_sold(table: Table, notes: list[str]) -> Flags:
    """The rows that --active-only keeps."""
    if "sales_status" not in table.columns:
        raise InputError(
            f"--active-only needs the column sales_status, which {table.source} lacks. Fit the sales again "
            f"with --date, or add the column and write '{NO_LONGER_SOLD}' where that holds."
        )
    ended = no_longer_sold(table)
    if ended.all():
        raise InputError(f"No item of {table.source} is still on sale. Leave out --active-only.")
    notes.append(f"Items left out as no longer sold: {ended.sum():,} of {len(table):,}.")
    return ~ended
