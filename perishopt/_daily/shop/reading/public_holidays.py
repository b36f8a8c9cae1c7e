"""The public holidays of a country or one of its regions."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from perishopt._base.dates import as_date, day_number
from perishopt._base.errors import InputError
from perishopt._io.tables.names import squash
from perishopt._io.tables.source import shown


def find_region(code: Any) -> tuple[str, str | None]:
    """The country and region of a code such as DE or DE-BW."""
    import holidays
    from holidays.registry import COUNTRIES

    if not isinstance(code, str):
        raise InputError(f"holidays is a {type(code).__name__}. Give a country's code, such as DE or DE-BW.")
    country, _, region = code.strip().replace("_", "-").partition("-")
    codes = {squash(alias): names[1] for names in COUNTRIES.values() for alias in names[1:]}
    if squash(country) not in codes:
        near = _nearest(country, codes | {squash(names[0]): names[1] for names in COUNTRIES.values()})
        remedy = f"Did you mean {near}?" if near else "Give its ISO code, such as DE, or DE-BW for a region."
        raise InputError(f"--holidays {shown(code)} names no known country. {remedy}")
    country = codes[squash(country)]
    if not region:
        return country, None
    known = holidays.country_holidays(country)
    regions = {squash(name): name for name in known.subdivisions}
    regions |= {squash(alias): name for alias, name in known.subdivisions_aliases.items()}
    if squash(region) not in regions:
        remedy = f"Choose from: {', '.join(known.subdivisions)}." if regions else f"Give {country} alone."
        if near := _nearest(region, regions):
            remedy = f"Did you mean {country}-{near}?"
        raise InputError(f"--holidays {shown(code)} names no region of {country}. {remedy}")
    return country, regions[squash(region)]


def public_holidays(country: str, region: str | None, first: int, last: int) -> dict[int, str]:
    import holidays

    known = holidays.country_holidays(country)
    # Left to itself the library follows the computer's language, and the forecast knows a day by its name.
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    years = range(as_date(first).year, as_date(last).year + 1)
    # By law every Sunday is one in Sweden and Norway, and older releases list Sweden's unless told not to.
    weekly: dict[str, Any] = {"include_sundays": False} if hasattr(known, "include_sundays") else {}
    found = type(known)(subdiv=region, years=years, language=language, **weekly)
    days = {day_number(day): name for day, name in sorted(found.items())}
    return {day: name for day, name in days.items() if first <= day <= last}


def _nearest(text: str, codes: Mapping[str, str]) -> str | None:
    wanted = squash(text)
    begun = [name for name in codes if len(wanted) > 2 and name.startswith(wanted)]
    near = begun or get_close_matches(wanted, codes, n=1, cutoff=0.75)
    return codes[near[0]] if near else None
