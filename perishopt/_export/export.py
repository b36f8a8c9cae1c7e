"""Writes a model in the format that the file's ending names."""

from pathlib import Path

from formulations._model import Declaration, Model
from perishopt._errors import InputError
from perishopt._export.document import latex_document
from perishopt._export.solver_files import gams_text, nl_text
from perishopt._files.source import FilePath
from perishopt._files.writing import check_writable, replacing
from perishopt._solvers.settings import no_pyomo_logging

_WRITERS = {".nl": nl_text, ".gms": gams_text, ".tex": latex_document}


def check_export_path(path: FilePath) -> None:
    """Fail now, before any long work, if nothing can be exported to `path`."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{path} names no export format. End it in .nl (AMPL), .gms (GAMS) or .tex (LaTeX).")
    check_writable(path)


def export(model: Model, path: FilePath) -> None:
    """Write what `build` returned as .nl, .gms or .tex, by the ending of `path`. The model is not changed."""
    if not isinstance(getattr(model, "declaration", None), Declaration):
        raise InputError("That is not one of perishopt's models. Export what build() made.")
    check_export_path(path)
    with no_pyomo_logging():
        text = _WRITERS[Path(path).suffix.lower()](model)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
