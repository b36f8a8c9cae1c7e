"""The daily files, each as a table of days (rows) by items. A day without a row sold nothing."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

CAVEAT = (
    "[The forecast's page](../docs/forecast.md#sources) credits the sources. The defaults were chosen with "
    "these files in view, so other shops may gain less."
)


class Source(NamedTuple):
    name: str
    file: str
    tabulate: Callable[[pd.DataFrame], pd.DataFrame]
    holidays: str | None = None
    # The last days, on which it is judged.
    days: int = 364

    def read(self, folder: Path) -> pd.DataFrame:
        table = self.tabulate(pd.read_csv(folder / self.file)).rename(columns=str)
        table.index = pd.to_datetime(table.index, format="mixed")
        days = pd.date_range(table.index.min(), table.index.max(), name="date")
        return table.reindex(days).fillna(0.0)


def skipped(folder: Path, files: Iterable[str]) -> str:
    """A paragraph that names the files that are not there, or nothing."""
    missing = [f"`{file}`" for file in dict.fromkeys(files) if not (folder / file).exists()]
    return f"\n\nSkipped, since the folder does not have it: {', '.join(missing)}." if missing else ""


def _by_item(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot_table("quantity", "date", "item", "sum")


def _vegetables(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot_table("总销量(千克)", "销售日期", "单品编码", "sum")


def _regular_vegetables(rows: pd.DataFrame) -> pd.DataFrame:
    table = _vegetables(rows)
    is_late = pd.to_datetime(table.index) > pd.Timestamp(table.index.max()) - pd.Timedelta(days=546)
    return table[(table[is_late] > 0).sum().nlargest(12).index]


def _restaurant(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.set_index("date")[["calamari", "fish", "shrimp", "chicken", "koefte", "lamb", "steak"]]


def _pharmacy(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.set_index("datum").filter(regex=r"^[A-Z]\d\d")


def _fresh(rows: pd.DataFrame) -> pd.DataFrame:
    rows["item"] = rows["store_id"] * 10**6 + rows["product_id"]
    return rows.pivot_table("sale_amount", "dt", "item", "sum").iloc[:, ::3]


VEGETABLES = Source("12 vegetables", "vegetables_daily.csv", _regular_vegetables)
ALL_VEGETABLES = Source("All 49 vegetables", "vegetables_daily.csv", _vegetables)
RESTAURANT = Source("A restaurant's 7 ingredients", "restaurant_daily.csv", _restaurant)
KIEL = Source("A Kiel bakery's 6 groups", "kiel_bakery_daily.csv", _by_item, "DE-SH")
PHARMACY = Source("A pharmacy's 8 groups", "pharmacy_daily.csv", _pharmacy)
FRENCH = Source("A French bakery's 20 items", "french_bakery_daily.csv", _by_item, "FR", 182)
FRESH = Source("163 fresh store-products", "fresh_stockouts_daily.csv", _fresh, days=42)
