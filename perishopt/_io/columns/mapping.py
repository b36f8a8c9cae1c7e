"""--column HEADER=NAME: a user's own headers, each with what it means."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from perishopt._base.errors import InputError, suggest
from perishopt._io.tables.names import KnownNames, normalise, squash
from perishopt._io.tables.source import shown
from perishopt._io.tables.table import Table


class ColumnMap:
    """A header's meaning holds in every table that has the header and a use for the meaning."""

    def __init__(
        self,
        mapped: Mapping[str, str],
        meanings: Collection[str],
        refusal: str,
        controls: Collection[str] = (),
    ) -> None:
        """`refusal` says why another meaning is none. The controls keep the spelling that the user gave."""
        known, own = KnownNames(meanings), {squash(control): control for control in controls}
        for header, meant in mapped.items():
            if squash(meant) not in own and meant not in known:
                remedy = suggest(normalise(meant), sorted(known.names))
                if header in known:
                    remedy = f"The header comes first: {column_flag(meant, header)}."
                raise InputError(f"--column names {shown(meant)}, which {refusal}. {remedy}")
        self.meanings = {header: own.get(squash(m)) or known.name_of(m) for header, m in mapped.items()}
        # Those that no table has had a use for so far.
        self.unused = dict(self.meanings)

    def columns_for(self, table: Table, meaning: str) -> list[str]:
        headers = [header for header, name in self.meanings.items() if name == meaning and table.has(header)]
        for header in headers:
            self.unused.pop(header, None)
        return [table.find(header) for header in headers]

    def within(self, table: Table, meanings: Collection[str]) -> dict[str, str]:
        """The one column for each of these meanings that the table has one for."""
        found: dict[str, str] = {}
        for meaning in (name for name in dict.fromkeys(self.meanings.values()) if name in meanings):
            columns = self.columns_for(table, meaning)
            if columns[1:]:
                first, second = (shown(table.header_of(column)) for column in columns[:2])
                raise InputError(
                    f"--column names {meaning} twice, so {table.source} has two columns for {meaning}: "
                    f"{first} and {second}. Keep one, or rename the other in that file."
                )
            for column in columns:
                if column in found.values():
                    raise InputError(
                        f"--column gives {shown(table.header_of(column))} two meanings. Keep one."
                    )
                found[meaning] = column
        return found


def mapping_of(flags: Sequence[str]) -> dict[str, str]:
    mapped: dict[str, str] = {}
    for text in flags:
        header, _, name = (part.strip() for part in text.rpartition("="))
        if not header or not name:
            raise InputError(
                f'--column {shown(text)} needs a header and a name. Write it as "Days to expiry=shelf_life".'
            )
        if mapped.setdefault(header, name) != name:
            raise InputError(f"--column gives {shown(header)} two meanings. Keep one.")
    return mapped


def checked_mapping(given: Any) -> dict[str, str]:
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(t, str) for pair in given.items() for t in pair):
        raise InputError('columns must map headers to names, as in {"Days to expiry": "shelf_life"}.')
    return dict(given)


def column_flag(header: str, name: str) -> str:
    return f'--column "{shown(header)[1:-1]}={name}"'
