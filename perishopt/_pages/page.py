"""Rendering a template into one file that needs nothing else."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from perishopt import __version__
from perishopt._base.errors import InputError
from perishopt._base.wording import figure, money, percent, price_decimals, printable, words
from perishopt._io.tables.source import FilePath
from perishopt._io.tables.writing import check_writable, replacing

# The tone, a few words, and what they mean.
VERDICTS = {
    "optimal": ("good", "Proved best", "A global bound shows that no policy is more than 0.01% better."),
    "locally_optimal": (
        "good",
        "Best found",
        "The search found no better policy, but no global bound proves that there is none.",
    ),
    "feasible": ("warn", "Workable, not optimal", "The search stopped at a limit: better may exist."),
    "infeasible": ("bad", "No policy found", "No policy was found that meets all the limits."),
    "unbounded": ("bad", "No best policy", "The objective improves without end, so a limit is missing."),
    "error": ("bad", "No solution", "The solver found no policy that can be trusted."),
}


def check_page_path(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(f"The report's path is {path!r}. Name a file, such as report.html.")
    check_writable(path, inputs=inputs)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report {path} is a web page. Give a name that ends in .html.")


def write_page(path: FilePath, package: str, template: str, **facts: Any) -> None:
    save_page(path, render_page(package, template, **facts))


def render_page(package: str, template: str, **facts: Any) -> str:
    """The template is in `package`, and may extend and import those that all pages share."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("perishopt._pages")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in (figure, money, percent, price, words, label)}
    return printable(environment.get_template(template).render(version=__version__, **facts))


def save_page(path: FilePath, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def label(name: str) -> str:
    return words(name[:1].upper() + name[1:])


def price(value: float | None) -> str:
    return money(value, decimals=price_decimals(value or 0))
