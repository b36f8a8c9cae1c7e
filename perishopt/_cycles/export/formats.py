"""Writes a model in the format that the file's ending names."""

from pathlib import Path

from formulations._model import Model
from perishopt._base.errors import InputError
from perishopt._cycles.export.document import latex_document
from perishopt._cycles.export.solver_files import gams_text, nl_text
from perishopt._cycles.item.additions.rebuilding import bring_up_to_date
from perishopt._cycles.solvers.items import Items
from perishopt._cycles.solvers.output import no_pyomo_logging
from perishopt._io.tables.source import FilePath
from perishopt._io.tables.writing import check_writable, replacing

_FOR_SOLVERS = {".nl": nl_text, ".gms": gams_text}


def check_export_path(path: FilePath) -> None:
    """Fail now, before any long work, if nothing can be exported to `path`."""
    if Path(path).suffix.lower() not in (*_FOR_SOLVERS, ".tex"):
        raise InputError(f"{path} names no export format. End it in .nl (AMPL), .gms (GAMS) or .tex (LaTeX).")
    check_writable(path)


def is_for_solvers(path: FilePath) -> bool:
    return Path(path).suffix.lower() in _FOR_SOLVERS


def write_model(model: Model, path: FilePath, policy: dict[str, float]) -> None:
    """A solver's file needs finite bounds, which are set well clear of `policy`."""
    for item in Items(model).all:
        bring_up_to_date(item)
    writer = _FOR_SOLVERS.get(Path(path).suffix.lower())
    with no_pyomo_logging():
        text = writer(model, policy) if writer else latex_document(model)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
