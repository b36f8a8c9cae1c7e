"""Python looks beside a script first, so a user's own `formulations` hides the one that we install."""

from importlib.util import find_spec
from pathlib import Path

from perishopt._base.errors import InputError


def check_not_shadowed() -> None:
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
