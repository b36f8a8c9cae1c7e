"""The one error that users are meant to see, help with wording it, and the check that comes before all."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known name, or all of them when none is near."""
    names = list(known)
    near = get_close_matches(name.lower(), names, n=1, cutoff=0.7)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(names)}."


def check_not_shadowed() -> None:
    """Python looks beside a script first, so a user's own `formulations` hides the one that we install."""
    spec = find_spec("formulations")
    if spec is None or spec.origin is None:
        return
    found = Path(spec.origin)
    if not (spec.submodule_search_locations and found.with_name("_integrals.py").exists()):
        theirs = found.parent if spec.submodule_search_locations else found
        raise InputError(
            f"{theirs} hides perishopt's own package, which is also called formulations. "
            f"Rename yours, for example to my_{theirs.name}."
        )
