"""The public functions for steady demand: their signatures and documentation."""

import datetime
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from formulations._model import Declaration, Model
from perishopt._base.errors import InputError
from perishopt._base.models import find_model
from perishopt._cycles.item.additions.assembly import Additions
from perishopt._cycles.item.additions.extension import Extension
from perishopt._cycles.item.problem import rough_policy
from perishopt._cycles.item.request import Request
from perishopt._cycles.item.sensitivity.points import PERCENTS, Vary
from perishopt._cycles.item.sensitivity.studies import study
from perishopt._cycles.item.sensitivity.sweep import sweep
from perishopt._cycles.item.sensitivity.table import Sensitivity
from perishopt._cycles.item.solving import solve_item
from perishopt._cycles.result import Result
from perishopt._cycles.solvers.settings import Settings
from perishopt._io.parameters.inputs import Data
from perishopt._io.tables.options import DETECT, ReadOptions
from perishopt._io.tables.source import files_among

# pandas, Jinja and the writers are imported where they are used, so that a solve starts without them.
if TYPE_CHECKING:
    import pandas as pd

# Not None, which may be the value of a model file's parameter that is called claim.
_NO_CLAIM: Mapping[str, float] = MappingProxyType({})


def solve(
    model: str | os.PathLike[str] | Model,
    *,
    example: str | None = None,
    data: Data | None = None,
    form: Literal["exact", "published"] = "exact",
    constraints: str | Sequence[str] = (),
    fix: Mapping[str, float] | None = None,
    free: Mapping[str, tuple[float, float]] | None = None,
    extend: Extension | Sequence[Extension] | None = None,
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    certify: bool = False,
    verbose: bool = False,
    claim: Mapping[str, float | str] | None = _NO_CLAIM,
    report: str | os.PathLike[str] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> Result:
    """Find the best price, lot size and preservation spend for one item, and check them by simulation.

    Args:
        model: A model's name, as `perishopt list` shows them, the path of a model file, or what `build`
            returned. A built model has its data and additions, and gets the policy loaded into its variables.
        example: The name of a shipped example.
        data: Instead of an example, a parameter file or a dict. It never borrows from an example.
        form: "published" takes the objective as the paper prints it, flaws included.
        constraints: Texts such as "spoiled <= 0.02 * lot_size".
        fix: Decisions to hold, with their values.
        free: Parameters to turn into decisions, each with its range (low, high).
        extend: A function that changes the Pyomo model, or a file that defines `extend(model)`.
        solver: "auto", "ipopt", "bonmin", "scip", or "pyomo:NAME" for any solver that Pyomo knows.
        solver_options: Options for that solver, by its own names.
        time_limit: Seconds after which the search stops.
        certify: Whether to ask for a global bound, which alone earns the status "optimal".
        verbose: Whether to show the solver's log on standard error.
        claim: What a paper prints: decisions, quantities and "objective". `Result.paper` gets the verdict.
            A text such as "0.5790" keeps its last zeros, which say how precise the figure is.
        report: Where to write an HTML page about the result.
        read_options: How to read `data`, if it is a table whose form is ambiguous.
        **parameters: Changes to the example or the data. Without either, keywords that cover all
            required parameters are an item of their own.

    Returns:
        A `Result`, with the status, objective, decisions, quantities, money, checks and warnings.
        Finding no policy raises nothing: see `Result.solved`.

    Raises:
        InputError: Bad input. The message names the cause and the remedy.

    Example:
        The classic economic order quantity, √(2 × 50 × 1000 / 0.5):

        >>> import perishopt
        >>> result = perishopt.solve(
        ...     "general_cycle", demand_intercept=1000, price=5, unit_cost=2, setup_cost=50, holding_cost=0.5
        ... )
        >>> result.status, round(result.decisions["lot_size"], 1), round(result.objective, 2)
        ('locally_optimal', 447.2, 2776.39)
    """
    settings = Settings(solver, solver_options or {}, time_limit, verbose, certify)
    additions, request = Additions.of(constraints, fix, free, extend), None
    if not isinstance(claim, Mapping):
        is_named = isinstance(model, str | os.PathLike)
        if is_named and "claim" in find_model(model).parameter_class.model_fields:
            parameters, claim = parameters | {"claim": claim}, None
        elif claim is not None:
            raise InputError('claim must be a dict, such as {"price": 24.73, "objective": 2743.8}.')
    if isinstance(model, str | os.PathLike):
        request = Request.from_keywords(model, example, data, parameters, read_options, form, additions)
    elif example is not None or data is not None or parameters or additions or form != "exact":
        raise InputError(
            "A built model already has its data and additions. Change the model, or build it again."
        )
    if report is not None:
        from perishopt._cycles.pages.item import write_report
        from perishopt._pages.page import check_page_path

        check_page_path(report, files_among(data, *additions.extend))
    problem, result = solve_item(request or model, settings, claim)
    if report is not None:
        write_report(report, result, study(problem, result, request))
    return result


def build(
    model: str | os.PathLike[str],
    *,
    example: str | None = None,
    data: Data | None = None,
    form: Literal["exact", "published"] = "exact",
    constraints: str | Sequence[str] = (),
    fix: Mapping[str, float] | None = None,
    free: Mapping[str, tuple[float, float]] | None = None,
    extend: Extension | Sequence[Extension] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> Model:
    """Build one item's Pyomo model, to change it before solving or to take it elsewhere.

    Args:
        model: A model's name, as `perishopt list` shows them, or the path of a model file.
        example, data, read_options, **parameters: The item's data, as for `solve`.
        form, constraints, fix, free, extend: The objective's form and your additions, as for `solve`.

    Returns:
        A plain, untransformed `ConcreteModel`. Each numeric parameter is a mutable `Param`, and each
        decision, quantity and sum of money is a component of the name that a `Result` gives it.

    Raises:
        InputError: Bad input. The message names the cause and the remedy.

    Example:
        >>> import perishopt
        >>> import pyomo.environ as pyo
        >>> model = perishopt.build("epq_preservation", setup_cost=100)
        >>> model.price_cap = pyo.Constraint(expr=model.price <= 9)
        >>> round(perishopt.solve(model).objective), round(model.cycles.value)
        (40082, 13)
    """
    additions = Additions.of(constraints, fix, free, extend)
    return Request.from_keywords(model, example, data, parameters, read_options, form, additions).build()


def sensitivity(
    model: str | os.PathLike[str],
    *,
    vary: Vary = None,
    percent: Iterable[float] = PERCENTS,
    progress: Callable[[int, int], object] | None = None,
    example: str | None = None,
    data: Data | None = None,
    form: Literal["exact", "published"] = "exact",
    constraints: str | Sequence[str] = (),
    fix: Mapping[str, float] | None = None,
    free: Mapping[str, tuple[float, float]] | None = None,
    extend: Extension | Sequence[Extension] | None = None,
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    certify: bool = False,
    verbose: bool = False,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> Sensitivity:
    """Solve one item again and again, with one parameter changed at a time.

    Args:
        model: A model's name, as `perishopt list` shows them, or the path of a model file.
        vary: The parameters to change by each `percent`, or a dict from names to the values to take.
            By default, every number that is set and not zero.
        percent: The changes from the base value.
        progress: Called with (done, total) after each point.
        example, data, read_options, **parameters: The item's data, as for `solve`.
        form, constraints, fix, free, extend: The objective's form and your additions, as for `solve`.
        solver, solver_options, time_limit, certify, verbose: As for `solve`, for each point.

    Returns:
        A `Sensitivity`: the base row, then a row for each value. A point with no policy is a marked row.

    Raises:
        InputError: Bad input. The message names the cause and the remedy.

    Example:
        >>> import perishopt
        >>> item = {"demand_intercept": 1000, "price": 5, "unit_cost": 2, "holding_cost": 0.5}
        >>> vary = {"setup_cost": [10, 250]}
        >>> table = perishopt.sensitivity("general_cycle", vary=vary, setup_cost=40, **item)
        >>> [round(row.decisions["lot_size"]) for row in table.rows]
        [400, 200, 1000]
    """
    if not isinstance(model, str | os.PathLike):
        raise InputError("sensitivity builds the model for each point. Give its name, and use extend=.")
    settings = Settings(solver, solver_options or {}, time_limit, verbose, certify)
    additions = Additions.of(constraints, fix, free, extend)
    request = Request.from_keywords(model, example, data, parameters, read_options, form, additions)
    return sweep(request, settings, vary, percent, progress)


def export(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model for another solver, or as LaTeX. The model is not changed.

    Args:
        model: What `build` returned, with whatever you have added to it.
        path: The file to write. Its ending chooses the format: .nl (AMPL), .gms (GAMS) or .tex.

    Returns:
        Nothing. The file is written whole or not at all.

    Raises:
        InputError: The file cannot be written, or the format cannot hold a part of the model.

    Example:
        >>> import pathlib
        >>> import perishopt
        >>> perishopt.export(perishopt.build("eoq_price_breaks"), "model.tex")
        >>> "documentclass" in pathlib.Path("model.tex").read_text(encoding="utf-8")
        True
    """
    from perishopt._cycles.export.formats import check_export_path, is_for_solvers, write_model

    if not isinstance(getattr(model, "declaration", None), Declaration):
        raise InputError("That is not one of perishopt's models. Export what build() made.")
    check_export_path(path)
    write_model(model, path, rough_policy(model) if is_for_solvers(path) else {})


def batch(
    items: "pd.DataFrame | str | os.PathLike[str]",
    model: str | os.PathLike[str],
    *,
    constraints: str | Sequence[str] = (),
    limits: str | Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    active_only: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    report: str | os.PathLike[str] | None = None,
    read_options: ReadOptions = DETECT,
    **parameters: Any,
) -> "pd.DataFrame":
    """Plan every item of a catalogue, under shared limits if there are any.

    Args:
        items: A DataFrame, CSV file or workbook with a row for each item and a column for each parameter.
        model: A model's name, as `perishopt list` shows them, or the path of a model file.
        constraints: Texts that hold for each item, such as "spoiled <= 0.02 * lot_size".
        limits: Texts that hold for all items together, such as "sum(peak_stock) <= 5000".
        columns: Your own headers, each with the parameter that it holds: {"Days to expiry": "shelf_life"}.
        active_only: Whether to leave out the items that `fit` marked as no longer sold.
        workers: How many processes to use. By default, one for each core.
        scheduler: Instead of `workers`, the address of a Dask cluster.
        report: Where to write an HTML page about the plan.
        read_options: How to read `items`, if its form is ambiguous.
        **parameters: Values for every row. They override a column.

    Returns:
        The input with a status, the objective, decisions, quantities and a message added. Its
        `attrs["summary"]` has the totals, the limits and any warnings. A bad row raises nothing: see its
        status. A catalogue from `fit` also gets 95% intervals for the best price and the profit, and one
        with a `present_price` column gets `present_objective` and `gain`.

    Raises:
        InputError: Bad input that concerns the whole catalogue. The message names the cause and the remedy.

    Example:
        >>> import pandas as pd
        >>> import perishopt
        >>> items = pd.DataFrame({"item": ["milk", "cream"], "demand_intercept": [1000, 250]})
        >>> costs = {"unit_cost": 2, "setup_cost": 40, "holding_cost": 0.5}
        >>> plan = perishopt.batch(items, "general_cycle", price=5, **costs)
        >>> plan["lot_size"].round().tolist(), plan.attrs["summary"]["planned"]
        ([400.0, 200.0], 2)
    """
    from perishopt._cycles.catalogue.columns import output_columns, plan_columns
    from perishopt._cycles.catalogue.loading import catalogue_of, expected_names
    from perishopt._cycles.catalogue.planning import plan_catalogue
    from perishopt._io.columns.mapping import checked_mapping
    from perishopt._io.tables.frames import frame_of, is_frame, table_from, with_columns

    entry = find_model(model)
    limits, constraints = _texts(limits, "limits"), _texts(constraints, "constraints")
    if report is not None:
        from perishopt._cycles.pages.plan import write_catalogue_report
        from perishopt._pages.page import check_page_path

        check_page_path(report, files_among(items))
    mapped = checked_mapping(columns)
    table = table_from(items, "items", read_options, expected_names(entry, mapped))
    catalogue = catalogue_of(entry, table, parameters, limits, mapped, active_only)
    plan = plan_catalogue(catalogue, constraints=constraints, workers=workers, scheduler=scheduler)
    if is_frame(items):
        frame = with_columns(items[catalogue.kept], output_columns(plan))
    else:
        frame = frame_of(plan_columns(catalogue, plan))
    if report is not None:
        write_catalogue_report(report, catalogue, plan)
    frame.attrs["summary"] = asdict(plan.summary)
    return frame


def fit(
    sales: "pd.DataFrame | str | os.PathLike[str] | Sequence[pd.DataFrame | str | os.PathLike[str]]",
    *,
    price: str | float | None = None,
    revenue: str | None = None,
    quantity: str | None = None,
    item: str | Sequence[str] = (),
    date: str | None = None,
    cost: str | float | None = None,
    margin: str | float | None = None,
    wide: bool = False,
    ignore: str | Sequence[str] = (),
    sold_out: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    in_stock: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    merge_names: bool = False,
    active_only: bool = False,
    demand: Literal["linear", "exponential", "isoelastic"] = "linear",
    log_quantity: bool = False,
    period: Literal["day", "week", "month"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    time_zone: str | datetime.tzinfo | None = None,
    day_starts: str | datetime.time | None = None,
    missing: Literal["skip", "zero"] = "skip",
    weekday: bool = False,
    season: bool = False,
    trend: bool = False,
    control: str | Sequence[str] = (),
    any_price: bool = False,
    loss: str | float | None = None,
    holding_time: str | float | None = None,
    loss_file: str | os.PathLike[str] | None = None,
    loss_item: str | Sequence[str] = (),
    loss_sheet: str | int | None = None,
    spend: str | None = None,
    spend_loss: Sequence[tuple[float, float]] = (),
    read_options: ReadOptions = DETECT,
) -> "pd.DataFrame":
    """Estimate each item's demand curve from a sales history, as a catalogue for `batch` with general_cycle.

    Args:
        sales: A DataFrame or a file, with a row for each period or for each transaction. Files are CSV,
            workbooks or Parquet, also in gzip or zip. A list of several is one history.
        price: The column with the price of one unit, or one price for every row.
        revenue: Instead of `price`, the column with the money for the whole row.
        quantity: The column with the units sold. By default each row is one unit.
        item: The column or columns that tell items apart. By default all rows are one item.
        date: The column of dates or period numbers. By default each row is a period.
        cost, margin: A unit's cost, or instead the margin's share of the price, as a column or a number.
        wide: Whether each item has a column of units sold. A column for each date is found unaided.
        ignore: Columns to pass over, such as those that are no items of `wide`.
        sold_out: The column with a flag, or the share of the day without stock. Such sales are a floor.
            It may also be a file or DataFrame, laid out as the sales are.
        in_stock: Instead of `sold_out`, a column or table that says no or 0 when sold out.
        merge_names: Whether to join items whose names differ only in case or punctuation.
        active_only: Whether to leave out items that are no longer sold.
        demand: The shape of the curve.
        log_quantity: Whether `quantity` is the natural logarithm of the units.
        period, date_order: The time unit, and the order of day and month. Both are detected if left out.
        time_zone: The shop's, such as "Europe/Berlin", for stamps that carry another.
        day_starts: The time at which the shop's day begins, such as "05:00".
        missing: Whether a period with no row was not on offer ("skip") or sold nothing ("zero").
        weekday, season, trend: Whether to control for the day of the week, the time of year, and growth.
        control: Further columns to control for, such as a promotion flag.
        any_price: Whether a plan may choose prices outside the range seen.
        loss, holding_time: The share that spoils, as a column or a number, and the time in which it does.
        loss_file, loss_item, loss_sheet: Another file with the `loss` column, its item columns and its sheet.
        spend, spend_loss: The preservation spend beside each loss, as a column or as (spend, loss) pairs.
        read_options: How to read `sales`, if its form is ambiguous.

    Returns:
        A row for each item. One whose sales show no curve has a `flag` and keeps its present price.
        `sales_status` marks those no longer sold, and `caution` those whose demand is in doubt.
        `attrs["summary"]` has the time unit, the dropped rows with their reasons, and any warnings.

    Raises:
        InputError: Bad input. The message names the cause and the remedy.

    Example:
        Sales of 100 − 20 × price, give or take one:

        >>> import pandas as pd
        >>> import perishopt
        >>> sales = pd.DataFrame({"price": [2, 2, 3, 3, 4, 4] * 10, "units": [61, 59, 41, 39, 21, 19] * 10})
        >>> items = perishopt.fit(sales, price="price", quantity="units")
        >>> round(items.at[0, "demand_intercept"]), round(items.at[0, "price_sensitivity"])
        (100, 20)
    """
    given = dict(locals())
    from perishopt._cycles.fit.fitting import fit_history
    from perishopt._cycles.fit.history import read_history
    from perishopt._cycles.fit.request import FitRequest
    from perishopt._io.tables.frames import frame_of, listed

    lists = {name: listed(given[name]) for name in ("item", "control", "ignore", "loss_item", "spend_loss")}
    request = FitRequest.of(given | lists)
    sources = sales if isinstance(sales, list | tuple) else [sales]
    columns, summary = fit_history(read_history(sources, request, read_options), request)
    frame = frame_of(columns)
    frame.attrs["summary"] = asdict(summary)
    return frame


def _texts(given: Any, keyword: str) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{keyword} must be a text or a list of texts, each with <= or >=.")
    return list(texts)
