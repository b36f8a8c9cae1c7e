"""The commands and their flags. Nothing heavy is imported here, so that --help is instant."""

from argparse import SUPPRESS, Action, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable
from typing import Any, NoReturn

from perishopt import __version__
from perishopt._base.errors import InputError, suggest
from perishopt._base.models import all_models


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could become ambiguous in a later release.
        super().__init__(allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        remedy = f"See '{self.prog} --help'."
        if message.endswith("--model"):
            remedy = f"Choose from: {', '.join(all_models())}, or give a .py file of your own."
        raise InputError(f"{message[0].upper()}{message[1:]}. {remedy}")


def parse(argv: list[str]) -> Namespace:
    parser = _Parser()
    if parser.prog == "__main__.py":
        parser.prog = "python -m perishopt"
    if argv and not argv[0].startswith("-"):
        name, *argv = argv
        if name in all_models() or name.endswith(".py"):
            raise InputError(f"'{name}' is a model, not a command. Write --model {name}.")
        if name not in _COMMANDS:
            raise InputError(f"Unknown command '{name}'. {suggest(name, _COMMANDS)}")
        parser.prog += f" {name}"
        parser.description, declare = _COMMANDS[name]
    else:
        parser.description = "Find the best price, lot size and preservation spend for a perishable item."
        commands = "\n".join(f"  {name:<13}{text}" for name, (text, _) in _COMMANDS.items())
        parser.epilog = (
            f"other commands, each with its own --help:\n{commands}\n\n"
            "exit status: 0 a policy was found, 1 none was, 2 bad input"
        )
        parser.add_argument("--version", action="version", version=f"perishopt {__version__}")
        declare = _solve
    declare(parser)
    return parser.parse_args(_with_percents_attached(argv))


def _with_percents_attached(argv: list[str]) -> list[str]:
    """argparse would take the -20,-10 after --percent for a flag."""
    joined: list[str] = []
    for word in argv:
        if joined[-1:] == ["--percent"] and not word.startswith("--"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _repeated(group: Any, flag: str, metavar: str, text: str) -> None:
    group.add_argument(flag, metavar=metavar, action="append", default=[], help=f"{text}; repeatable")


def _model(group: Any) -> None:
    group.add_argument(
        "--model", metavar="NAME", required=True, help=", ".join([*all_models(), "or FILE.py"])
    )


def _json(group: Any) -> None:
    group.add_argument("--json", action="store_true", help="print JSON")


def _item(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the item")
    _model(group)
    _source(group)
    group.add_argument(
        "--form",
        choices=("exact", "published"),
        default="exact",
        help="published is the paper's flawed objective",
    )


def _source(group: Any) -> None:
    source = group.add_mutually_exclusive_group()
    source.add_argument("--example", metavar="NAME", help="a shipped example (default: the model's first)")
    source.add_argument(
        "--data", metavar="FILE", help="your parameters: TOML, JSON, two-column CSV or workbook"
    )
    _repeated(group, "--set", "NAME=VALUE", "change a parameter")


def _additions(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("your additions")
    _repeated(group, "--constraint", "TEXT", 'such as "spoiled <= 0.02 * lot_size"')
    _repeated(group, "--fix", "DECISION=VALUE", "hold a decision at a value")
    _repeated(group, "--free", "PARAMETER=LOW:HIGH", "make a parameter a decision")
    _repeated(group, "--extend", "FILE.py", "run the file's extend(model) on the Pyomo model")


def _solver(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the solver")
    group.add_argument("--solver", default="auto", help="auto (default), ipopt, bonmin, scip or pyomo:NAME")
    _repeated(group, "--solver-option", "K=V", "pass an option to the solver")
    group.add_argument("--time-limit", metavar="S", type=float, help="stop after this many seconds")
    group.add_argument("--certify", action="store_true", help="get a global bound from SCIP")
    group.add_argument("--verbose", action="store_true", help="show the solver's log on standard error")


def _reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading tables (detected unless given)")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, cp1252 or gbk")
    group.add_argument("--delimiter", metavar="CHAR", help="such as comma, semicolon or tab")
    group.add_argument("--decimal", metavar="MARK", help="point or comma")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")
    group.add_argument("--header-row", metavar="N", type=int, help="the line that holds the column names")


def _solve(parser: ArgumentParser) -> None:
    parser.set_defaults(run="solve.solve")
    _item(parser)
    _additions(parser)
    _solver(parser)
    paper = parser.add_argument_group("checking a paper")
    _repeated(paper, "--claim", "NAME=VALUE", "a decision, a quantity or the objective, as it is printed")
    output = parser.add_argument_group("output")
    _json(output)
    output.add_argument("--report", metavar="FILE.html", help="write a page with the policy and its charts")
    _repeated(output, "--export", "FILE", "write the model as .nl, .gms or .tex")
    _reading(parser)


def _sensitivity(parser: ArgumentParser) -> None:
    parser.set_defaults(run="sensitivity.sensitivity")
    _item(parser)
    sweep = parser.add_argument_group("the sweep (default: every number that is set and not zero)")
    _repeated(sweep, "--vary", "NAME", "NAME by percentages, NAME=LOW:HIGH[:COUNT] or NAME=V1,V2,...")
    sweep.add_argument("--percent", metavar="P1,P2,...", help="the percentages (default: -20,-10,10,20)")
    _additions(parser)
    _solver(parser)
    output = parser.add_argument_group("output")
    printed = output.add_mutually_exclusive_group()
    _json(printed)
    printed.add_argument("--csv", action="store_true", help="print CSV")
    output.add_argument("--out", metavar="FILE", help="write the rows to a .csv, .json or .tex file")
    _reading(parser)


def _where(parser: ArgumentParser) -> None:
    where = parser.add_argument_group("where it runs (default: on all cores)")
    where.add_argument("--workers", metavar="N", type=int, help="use this many processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster")


def _batch(parser: ArgumentParser) -> None:
    parser.set_defaults(run="batch.batch")
    parser.epilog = "exit status: 0 every row has a policy, 1 some row has none, 2 bad input"
    items = parser.add_argument_group("the catalogue")
    items.add_argument("items", metavar="ITEMS", help="a CSV file or workbook with a row for each item")
    _model(items)
    _repeated(items, "--set", "NAME=VALUE", "give every row this value")
    _repeated(
        items, "--column", "HEADER=NAME", 'read a column as a parameter, as in "Days to expiry=shelf_life"'
    )
    items.add_argument(
        "--active-only", action="store_true", help="leave out items that fit found no longer sold"
    )
    _repeated(items, "--constraint", "TEXT", 'for each item, such as "spoiled <= 0.02 * lot_size"')
    _repeated(items, "--limit", "TEXT", 'for all together, such as "sum(volume * peak_stock) <= 5000"')
    _where(parser)
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="PLAN", required=True, help="a .csv, .tsv or .xlsx file")
    output.add_argument("--report", metavar="FILE.html", help="write a page with totals, gains and charts")
    _json(output)
    _reading(parser)


def _sales_columns(parser: ArgumentParser, *, by_day: bool = False) -> None:
    """`by_day` is for ordering, which finds plain headers itself and needs every day's sales."""

    def default(text: str) -> str:
        return f"(default: {'found by its header' if by_day else text})"

    sales = parser.add_argument_group("the columns of the sales")
    _repeated(sales, "--item", "COL", f"what tells items apart {default('all is one item')}")
    sales.add_argument(
        "--merge-names", action="store_true", help="join names that differ in case or punctuation"
    )
    sales.add_argument("--quantity", metavar="COL", help=f"the units sold {default('each row is one unit')}")
    sales.add_argument("--log-quantity", action="store_true", help="that column is their natural logarithm")
    sales.add_argument(
        "--wide", action="store_true", help="instead: each item, or each date, has a column of units sold"
    )
    _repeated(sales, "--ignore", "COL", "a column to pass over, such as one that is no item of --wide")
    sales.add_argument("--price", metavar="COL|NUMBER", help="the price of one unit")
    sales.add_argument("--revenue", metavar="COL", help="instead of --price: the money for the whole row")
    sales.add_argument("--cost", metavar="COL|NUMBER", help="the cost of one unit")
    sales.add_argument(
        "--margin", metavar="COL|SHARE", help="instead of --cost: the margin's share of the price"
    )
    sales.add_argument("--sold-out", metavar="COL|FILE", help="a flag, or the share of the day without stock")
    sales.add_argument("--in-stock", metavar="COL|FILE", help="instead: a flag that is no or 0 when sold out")
    time = parser.add_argument_group("time")
    time.add_argument(
        "--date",
        metavar="COL",
        help=f"dates{'' if by_day else ' or period numbers'} {default('a row is a period')}",
    )
    time.add_argument("--date-order", metavar="ORDER", help="dmy, mdy or ymd (default: detected)")
    time.add_argument("--time-zone", metavar="NAME", help="the shop's, for stamps in another: Europe/Berlin")
    time.add_argument("--day-starts", metavar="HH:MM", help="earlier stamps belong to the day before")
    if by_day:
        time.add_argument(
            "--period", metavar="UNIT", help="week, for sales by the week; day, if rows weeks apart are days"
        )
        time.add_argument(
            "--week-date", metavar="DAY", help="first or last: the day that dates a week (default: detected)"
        )
        time.add_argument(
            "--missing",
            metavar="RULE",
            help="a day with no row: zero (default; nothing sold) or skip (not known)",
        )
        _repeated(
            sales, "--control", "COL", "a column that moves sales and is known ahead, such as a promotion"
        )
        return
    time.add_argument("--period", metavar="UNIT", help="day, week or month (default: detected)")
    time.add_argument(
        "--missing",
        metavar="RULE",
        default="skip",
        help="a period with no row: skip (default; not on offer) or zero (nothing sold)",
    )


def _fit(parser: ArgumentParser) -> None:
    parser.set_defaults(run="fit.fit")
    parser.add_argument(
        "sales",
        metavar="SALES",
        nargs="+",
        help="CSV, workbook, Parquet, gzip or zip; several make one history",
    )
    _sales_columns(parser)
    curve = parser.add_argument_group("the curve")
    curve.add_argument(
        "--demand", metavar="LAW", default="linear", help="linear (default), exponential or isoelastic"
    )
    curve.add_argument("--weekday", action="store_true", help="control for the day of the week")
    curve.add_argument("--season", action="store_true", help="control for the time of year")
    curve.add_argument("--trend", action="store_true", help="control for steady growth or decline")
    _repeated(curve, "--control", "COL", "control for a column, such as a promotion flag")
    curve.add_argument("--any-price", action="store_true", help="allow prices outside the range seen")
    decay = parser.add_argument_group("decay")
    decay.add_argument("--loss", metavar="COL|SHARE", help="the share that spoils within the holding time")
    decay.add_argument("--holding-time", metavar="TIME", help="in the time unit, or such as '3 days'")
    decay.add_argument("--loss-file", metavar="FILE", help="take the --loss column from this file")
    _repeated(decay, "--loss-item", "COL", "its name for each --item (default: detected)")
    decay.add_argument("--loss-sheet", metavar="NAME", help="its sheet, by name or number")
    _repeated(decay, "--spend-loss", "SPEND:LOSS", "the loss at a preservation spend per time unit")
    decay.add_argument("--spend", metavar="COL", help="instead: the spend beside each --loss")
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="ITEMS", required=True, help="a .csv, .tsv or .xlsx catalogue")
    output.add_argument("--active-only", action="store_true", help="leave out items that are no longer sold")
    _json(output)
    _reading(parser)


def _policy(parser: ArgumentParser) -> None:
    parser.set_defaults(run="policy.policy")
    parser.epilog = "'describe policy' lists the parameters and the examples."
    _source(parser.add_argument_group("the item"))
    search = parser.add_argument_group("the search")
    search.add_argument("--method", default="auto", help="auto (default), exact, lookahead or lp")
    _repeated(search, "--constraint", "TEXT", 'in the long run, such as "waste_share <= 0.03"')
    _repeated(search, "--free", "price=LOW:HIGH", "choose the price too")
    search.add_argument("--seed", metavar="N", type=int, default=0, help="of the simulations (default: 0)")
    output = parser.add_argument_group("output")
    _json(output)
    output.add_argument("--out", metavar="TABLE", help="write each state's order: .csv, .tsv or .xlsx")
    output.add_argument("--report", metavar="FILE.html", help="write a page with the policy and its charts")
    _reading(parser)


class _OnlyForFit(Action):
    """Collects the flags of `fit` that mean nothing here, so that each is refused with its remedy."""

    def __call__(self, parser: Any, namespace: Namespace, values: Any, option_string: Any = None) -> None:
        namespace.only_for_fit = [*namespace.only_for_fit, self.dest]


def _shop(parser: ArgumentParser, *, is_backtest: bool) -> None:
    shop = parser.add_argument_group("the shop")
    shop.add_argument(
        "items", metavar="ITEMS", nargs="?", help="a catalogue (default: the items of the sales)"
    )
    shop.add_argument(
        "--sales",
        metavar="FILE",
        nargs="+",
        action="extend",
        default=[],
        required=is_backtest,
        help="by sale, day or week; several make one history",
    )
    if not is_backtest:
        shop.add_argument("--forecast", metavar="FILE", help="your own: item, date, mean, and sd if known")
    shop.add_argument(
        "--stock", metavar="FILE", help="item, quantity and expiry, after this morning's deliveries"
    )
    shop.add_argument("--open-orders", metavar="FILE", help="item, quantity and arrival")
    shop.add_argument(
        "--calendar", metavar="FILE", help="date, and item, closed, no_order, no_delivery, price or controls"
    )
    shop.add_argument("--recipes", metavar="FILE", help="sold_item, item and quantity: what one sale uses")
    shop.add_argument("--holidays", metavar="COUNTRY", help="the public holidays of, say, DE or DE-BW")
    _repeated(shop, "--set", "NAME=VALUE", "give every item this value")
    _repeated(shop, "--column", "HEADER=NAME", 'a header of any of the files, as in "Best before=expiry"')
    _sales_columns(parser, by_day=True)
    # The forecast allows for the weekday in any case.
    parser.add_argument("--weekday", action="store_true", help=SUPPRESS)
    parser.set_defaults(only_for_fit=[])
    for flag in ("season", "trend", "any-price", "active-only"):
        parser.add_argument(f"--{flag}", action=_OnlyForFit, nargs=0, help=SUPPRESS)
    for flag in (
        "demand",
        "loss",
        "holding-time",
        "loss-file",
        "loss-item",
        "loss-sheet",
        "spend",
        "spend-loss",
    ):
        parser.add_argument(f"--{flag}", action=_OnlyForFit, help=SUPPRESS)
    _where(parser)
    output = parser.add_argument_group("output")
    output.add_argument(
        "--out",
        metavar="DAYS" if is_backtest else "ORDERS",
        required=not is_backtest,
        help="a .csv, .tsv or .xlsx file",
    )
    output.add_argument(
        "--report", metavar="FILE.html", help="write a page with the findings and their charts"
    )
    _json(output)
    _reading(parser)
    parser.epilog = (
        "'describe order' lists the parameters.\n"
        "exit status: 0 every item has an answer, 1 some item has none, 2 bad input"
    )


def _order(parser: ArgumentParser) -> None:
    parser.set_defaults(run="order.order")
    parser.add_argument(
        "--today", metavar="DATE", required=True, help="such as 2025-03-31, or the word today"
    )
    _shop(parser, is_backtest=False)


def _backtest(parser: ArgumentParser) -> None:
    parser.set_defaults(run="order.backtest")
    parser.add_argument("--from", dest="start", metavar="DATE", required=True, help="the first day to replay")
    parser.add_argument("--to", dest="end", metavar="DATE", help="the last (default: that of the sales)")
    _shop(parser, is_backtest=True)


def _list(parser: ArgumentParser) -> None:
    parser.set_defaults(run="describe.list_models")
    _json(parser)


def _describe(parser: ArgumentParser) -> None:
    parser.set_defaults(run="describe.describe")
    parser.add_argument(
        "model", metavar="NAME", help=", ".join([*all_models(), "policy", "order", "or FILE.py"])
    )
    _json(parser)


def _new(parser: ArgumentParser) -> None:
    parser.set_defaults(run="describe.new")
    parser.add_argument("file", metavar="FILE.py", help="where to write; it must not exist yet")


def _reproduce(parser: ArgumentParser) -> None:
    parser.set_defaults(run="reproduce.reproduce")
    parser.add_argument("--out", metavar="FILE", help="where to write (default: reports/reproduction.md)")
    parser.add_argument("--json", action="store_true", help="JSON instead, printed unless --out is given")


_COMMANDS: dict[str, tuple[str, Callable[[ArgumentParser], None]]] = {
    "list": ("List the models and their examples.", _list),
    "describe": ("Show a model's parameters, decisions and results.", _describe),
    "new": ("Write a model file to start your own from.", _new),
    "sensitivity": ("Solve again with one parameter changed at a time.", _sensitivity),
    "policy": ("Find the best way to order when demand is random.", _policy),
    "order": ("Say what to order today, from sales and stock.", _order),
    "backtest": ("Replay past sales to see what those orders would have earned.", _backtest),
    "fit": ("Estimate demand from a sales history, as a catalogue for batch.", _fit),
    "batch": ("Plan every item of a catalogue, under shared limits if any.", _batch),
    "reproduce": ("Recompute every number that the five papers print.", _reproduce),
}
