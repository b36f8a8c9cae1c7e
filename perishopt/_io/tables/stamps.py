"""Times of day and their zones: to which of the shop's days a stamp belongs."""

import re
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta, timezone, tzinfo
from difflib import get_close_matches
from functools import cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from perishopt._base.arrays import Array
from perishopt._base.dates import day_number
from perishopt._base.errors import InputError
from perishopt._io.columns.vocabulary import hints_at
from perishopt._io.tables.cells import Cells
from perishopt._io.tables.dates import time_in
from perishopt._io.tables.names import squash
from perishopt._io.tables.source import shown

_HOUR, _DAY = 3600, 86_400
_TIME = re.compile(
    r"(?:[T\s,]|at )*(?P<hour>\d\d?)(?:[:h]|(?=\d\d))(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?\s*(?P<zone>.*)",
    re.I | re.S,
).fullmatch
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+−])(\d\d?)(?::?(\d\d))?(?!\d)", re.I).match
_SERIAL = re.compile(r"[3-5]\d{4}(\.\d+)?").fullmatch
_UNIX = re.compile(r"(\d{9,10})(?:\d{3})?(?:\.0*)?").fullmatch
# Hours from UTC. CST, IST and their like name several zones, so such a stamp is taken as it is written.
_ABBREVIATIONS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2},
    **{"EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9},
    **{"KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
# An hour is quiet with less than this share of an average hour's sales.
_QUIET = 0.1
_FEWEST_LATE_SALES = 3
_ZONE_REMEDY = "Give the shop's zone, such as --time-zone Europe/Berlin."


class Times(NamedTuple):
    # Since midnight as written, and NaN for a bare date.
    seconds: Array
    # Seconds ahead of UTC, and NaN where a stamp names no zone.
    offsets: Array

    @property
    def are_dates(self) -> bool:
        """Programs write a date as its midnight."""
        return not (self.seconds > 0).any()


def times_of_stamps(cells: Cells, header: str = "") -> Times:
    """A header such as 'Time (UTC)' gives its zone to the stamps that name none."""
    rows, stamps = cells.distinct()
    parts, texts = Cells.of([time_in(stamp) or _counted_time(stamp) for stamp in stamps]).distinct()
    return _times(texts, parts[rows], header)


def times_of_day(cells: Cells, header: str) -> Times:
    """From a column of times, or of whole hours, that stands beside the dates."""
    rows, texts = cells.distinct()
    texts = [re.sub(r"^(\d\d?)(?:\.0)?(?=\s*[ap]m$|$)", r"\1:00", text, flags=re.I) for text in texts]
    return _times([text if re.match(r"\d\d?[:h]", text) else "" for text in texts], rows, header)


def _times(texts: list[str], rows: Any, header: str) -> Times:
    seconds, offsets = np.array([*map(_time_and_offset, texts)]).reshape(-1, 2).T
    if hints_at(header, "utc"):
        offsets[np.isnan(offsets) & np.isfinite(seconds)] = 0
    return Times(seconds[rows], offsets[rows])


def _counted_time(text: str) -> str:
    """That of a sheet's serial number, or of Unix time."""
    if serial := _SERIAL(text):
        seconds, zone = min(round(float(serial[1] or 0) * _DAY), _DAY - 1), ""
    elif _UNIX(text):
        number = int(text.partition(".")[0])
        seconds, zone = (number // 1000 if number > 1e11 else number) % _DAY, "Z"
    else:
        return ""
    return f"{seconds // _HOUR}:{seconds // 60 % 60:02}:{seconds % 60:02}{zone}"


def _time_and_offset(text: str) -> tuple[float, float]:
    if not (found := _TIME(text)) or (hour := int(found["hour"])) > 24 or int(found["minute"]) > 59:
        return np.nan, np.nan
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    return hour * _HOUR + int(found["minute"]) * 60 + int(found["second"] or 0), _offset(found["zone"])


def _offset(zone: str) -> float:
    if found := _OFFSET(zone):
        seconds = int(found[2]) * _HOUR + int(found[3] or 0) * 60
        return np.nan if seconds > 14 * _HOUR else seconds if found[1] == "+" else -seconds
    return _HOUR * _ABBREVIATIONS.get(re.split(r"\W", zone.upper())[0], np.nan)


@dataclass
class ShopTime:
    """--time-zone and --day-starts. Without them a stamp belongs to the date that it is written with."""

    zone: tzinfo | None = None
    # In seconds after midnight.
    start: int | None = None
    # Whether any stamp has had a zone, or a time of day, for the flags to act on.
    _met_zones: bool = field(default=False, init=False)
    _met_times: bool = field(default=False, init=False)

    @staticmethod
    def of(time_zone: Any, day_starts: Any) -> "ShopTime":
        return ShopTime(
            None if time_zone is None else _zone(time_zone),
            None if day_starts is None else _start(day_starts),
        )

    @property
    def is_set(self) -> bool:
        return self.zone is not None or self.start is not None

    def today(self) -> int:
        return day_number((datetime.now(self.zone) - timedelta(seconds=self.start or 0)).date())

    def days(self, days: Array, times: Times, *, are_sales: bool = False) -> Array:
        """The shop's day of each stamp. Midnight stands for its date, unless it is one of a till's times."""
        is_timed = np.isfinite(days) & (times.seconds >= 0 if are_sales else times.seconds > 0)
        if times.are_dates or not is_timed.any():
            return days
        local = self._wall_clock(days[is_timed] * _DAY + times.seconds[is_timed], times.offsets[is_timed])
        is_date = local % _DAY == 0
        is_date &= is_date.all() or not are_sales
        self._met_times |= not is_date.all()
        found = days.copy()
        found[is_timed] = (local - (self.start or 0) * ~is_date) // _DAY
        return found

    def _wall_clock(self, written: Array, offsets: Array) -> Array:
        """What the shop's clocks showed, in seconds from 1970."""
        if self.zone is not None and (is_zoned := np.isfinite(offsets)).any():
            instants = pd.DatetimeIndex(
                (written - offsets)[is_zoned].astype(np.int64).astype("M8[s]"), tz="UTC"
            )
            written[is_zoned] = instants.tz_convert(self.zone).tz_localize(None).as_unit("s").astype(np.int64)
            self._met_zones = True
        return written

    def unused(self) -> list[str]:
        """Notes on the flags that no stamp gave anything to do."""
        notes = []
        if self.zone is not None and not self._met_zones:
            notes.append(
                "--time-zone moved no date: no time of day in the files names its zone, so all are taken to "
                "be the shop's own. If they are in UTC, add '(UTC)' to their header."
            )
        if self.start and not self._met_times:
            notes.append("--day-starts moved no date, since the files have no times of day.")
        return notes

    def doubts_about_sales(self, days: Array, times: Times, place: str) -> list[str]:
        """Where the hours of trade suggest a flag that was not given."""
        is_timed = np.isfinite(days) & (times.seconds > 0)
        if not is_timed.any():
            return []
        days, times = days[is_timed], Times(times.seconds[is_timed], times.offsets[is_timed])
        seconds, is_utc = times.seconds, self.zone is None and (times.offsets == 0).all()
        if is_utc and not _are_daytime(seconds / _HOUR):
            return [
                f"{place} is in UTC, and its hours suggest that the shop is not, so sales may count for the "
                f"wrong day. {_ZONE_REMEDY}"
            ]
        if self.start is not None:
            return []
        if (hour := _closing_hour(self._wall_clock(days * _DAY + seconds, times.offsets) // _HOUR)) is None:
            return []
        is_zoned = self.zone is None and np.isfinite(times.offsets).any()
        return [
            f"{place}: trade runs on past midnight, and those sales count for the next date. If they belong "
            f"to the evening before, give --day-starts {hour:02}:00."
            + " If the stamps are not in the shop's zone, give --time-zone."
            * bool(is_zoned)
        ]

    def doubts_about_list(self, times: Times, place: str) -> list[str]:
        """Where an expiry or arrival in UTC is at night, or may be the start or end of a day elsewhere."""
        seconds = times.seconds[(times.offsets == 0) & (times.seconds > 0)]
        is_midnight_in_the_east = (seconds >= 11 * _HOUR) & (seconds % 1800 == 0)
        is_night = (seconds < 5 * _HOUR) | (seconds >= 20 * _HOUR)
        if self.zone is None and (is_night | is_midnight_in_the_east | (seconds % _HOUR >= 3540)).any():
            return [f"{place} is in UTC, so its dates may be a day off the shop's. {_ZONE_REMEDY}"]
        return []


def _are_daytime(hours: Array) -> bool:
    return bool(((hours >= 3) & (hours < 22)).mean() >= 0.99 and 7 <= np.median(hours) <= 19)


def _closing_hour(hours: Array) -> int | None:
    """An hour in the lull after a night's trade. None if midnight is quiet, or no two hours after it are."""
    counts = np.bincount(hours.astype(np.intp) % 24, minlength=24)
    is_quiet = counts < _QUIET * counts.mean()
    if is_quiet[22:].all() or is_quiet[0] or counts[0] < _FEWEST_LATE_SALES:
        return None
    lulls = np.flatnonzero(is_quiet[:12] & is_quiet[1:13])
    return int(lulls[0]) + 1 if lulls.size else None


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in sorted(available_timezones())}


def _zone(name: Any) -> tzinfo:
    if isinstance(name, tzinfo):
        return name
    if not isinstance(name, str):
        raise InputError(f"time_zone is a {type(name).__name__}. Give a name, such as Europe/Berlin.")
    text = name.strip()
    if (found := _OFFSET(text)) and found[0] == text and np.isfinite(offset := _offset(text)):
        return timezone(timedelta(seconds=offset))
    zones = _zones()
    if zone := zones.get(text.lower().replace(" ", "_")):
        return ZoneInfo(zone)
    spellings = {squash(part): zone for zone in zones.values() for part in (zone, zone.rpartition("/")[2])}
    near = get_close_matches(squash(text), spellings, n=1, cutoff=0.8)
    remedy = (
        f"Did you mean {spellings[near[0]]}?" if near else "Give one such as Europe/Berlin or Asia/Tokyo."
    )
    raise InputError(f"--time-zone {shown(name)} names no known zone. {remedy}")


def _start(given: Any) -> int:
    text = given.strftime("%H:%M") if isinstance(given, time) else str(given).strip()
    found = re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d)(?::00)?)?", text)
    if not found:
        raise InputError(f"--day-starts is {shown(text)}, which is no time of day. Write it like 05:00.")
    return int(found[1]) * _HOUR + int(found[2] or 0) * 60
