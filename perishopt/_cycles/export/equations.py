"""A whole model in print: its equations in groups, and its notation."""

from dataclasses import dataclass

from pyomo.core import (
    Block,
    BooleanVar,
    Constraint,
    Expression,
    LogicalConstraint,
    Param,
    SOSConstraint,
    Var,
    minimize,
)
from pyomo.gdp import Disjunct, Disjunction

from formulations._model import Model, Term
from formulations._stated.cycle import CHANGED_OBJECTIVE, CHOICES
from perishopt._base.errors import InputError
from perishopt._base.wording import QUANTITY_MEANINGS, words
from perishopt._cycles.export.phases import PhasePrinter
from perishopt._cycles.export.stocks import as_stated
from perishopt._cycles.export.terms import Printer, abbreviation_tex, aligned, inline, is_zero, lines
from perishopt._cycles.item.additions.conditions import lone_disjuncts
from perishopt._cycles.solvers.cases import all_of, objective_of
from perishopt._cycles.solvers.domains import is_plain
from perishopt._cycles.solvers.inventory import take_stock
from perishopt._cycles.solvers.items import Items

_INTERNAL = ("integrals", "integral_parts", CHOICES, CHANGED_OBJECTIVE)
_FUNCTIONS = {
    "phi1": r"\varphi_1(x) &= \frac{e^x - 1}{x}, \quad \varphi_1(0) = 1",
    "phi2": r"\varphi_2(x) &= \frac{e^x - 1 - x}{x^2}, \quad \varphi_2(0) = \frac{1}{2}",
    "phi3": r"\varphi_3(x) &= \frac{e^x - 1 - x - x^2/2}{x^3}, \quad \varphi_3(0) = \frac{1}{6}",
    "psi": r"\psi(x, y) &= \int_0^1 e^{s x} \, \frac{e^{s y} - 1}{y} \, ds, \quad \psi(x, 0) = \varphi_1'(x)",
}


@dataclass(frozen=True)
class Entry:
    """One line of the notation table."""

    # Empty for what only the equations have.
    name: str
    # As the parameter classes spell it. Empty for a parameter that is in no equation, and has none.
    symbol: str
    meaning: str
    unit: str
    value: str


@dataclass(frozen=True)
class Printed:
    # Under each heading, the rows of an `aligned` environment.
    groups: list[tuple[str, list[str]]]
    notation: list[Entry]


def printed(model: Model) -> Printed:
    for unsupported in all_of(model, SOSConstraint):
        raise InputError(f"{unsupported.name} is an SOS constraint. State it as a Disjunction instead.")
    take_stock(Items(model))
    for lone in lone_disjuncts(model):
        raise InputError(f"{lone.name} is in no Disjunction, so it cannot be printed. Put it in one.")
    for var in all_of(model, Var):
        if not (var.fixed or is_plain(var)):
            raise InputError(
                f"The domain of {var.name} cannot be printed. State it as a Disjunction instead."
            )
    printer = PhasePrinter(model := as_stated(model))
    objective = objective_of(model)
    sense = r"\min" if objective.sense == minimize else r"\max"
    money: list[str] = []
    others: list[str] = []
    for part in all_of(model, Expression):
        hidden = part.parent_component().local_name in _INTERNAL
        if not hidden and part.expr is not None and not is_zero(part.expr):
            rows = aligned(f"{printer.symbols.spelled(part)[0]} &= ", lines(printer.definition(part)))
            if part.name == model.declaration.total:
                money = rows + money
            elif part.name in model.declaration.money:
                money += rows
            else:
                others += rows
    groups = [("Objective", aligned(rf"{sense} \quad & ", lines(printer(objective.expr))) + money)]
    groups += printer.phases()
    constraints = [row for relation in _relations(model, printer) for row in aligned("& ", relation)]
    groups.append(("Subject to", constraints + _domains(model, printer)))
    for choice in _active(model, Disjunction):
        heading = "Exactly one of" if choice.xor else "At least one of"
        groups.append((heading, aligned("& ", _alternatives(choice, printer))))
    for position, terms in enumerate(printer.abbreviated):
        others += aligned(f"{abbreviation_tex(position)} &= ", lines(terms))
    groups.append(("Where", others))
    used = printer.functions | ({"phi1"} if "psi" in printer.functions else set())
    groups.append(("Functions", [row for kind, row in _FUNCTIONS.items() if kind in used]))
    return Printed([group for group in groups if group[1]], _notation(model, printer))


def _active(block: Term, kind: Term) -> list[Term]:
    return list(block.component_data_objects(kind, active=True, descend_into=Block))


def _relations(block: Term, printer: Printer) -> list[list[str]]:
    found = [printer.relation(row.expr) for row in _active(block, Constraint)]
    return found + [lines(printer(rule.expr)) for rule in _active(block, LogicalConstraint)]


def _alternatives(choice: Term, printer: Printer) -> list[str]:
    found: list[str] = []
    for disjunct in choice.disjuncts:
        if disjunct.active:
            rows = [line for relation in _relations(disjunct, printer) for line in relation]
            rows += [" ".join(_alternatives(inner, printer)) for inner in _active(disjunct, Disjunction)]
            body = r" \\ ".join(rows) or r"\text{no condition}"
            joint = r"\lor " if found else ""
            box = rf"\left[\begin{{array}}{{l}} {body} \end{{array}}\right]"
            found.append(f"{joint}{box}_{{{printer.symbols.spelled(disjunct)[0]}}}")
    return found


def _variables(model: Model) -> list[Term]:
    indicators = {id(disjunct.binary_indicator_var) for disjunct in all_of(model, Disjunct)}
    return [var for var in all_of(model, Var) if var.fixed or id(var) not in indicators]


def _domains(model: Model, printer: Printer) -> list[str]:
    declaration, rows = model.declaration, []
    for var in _variables(model):
        tex = name = printer.symbols.spelled(var)[0]
        if var.fixed:
            rows.append(f"& {name} = {inline(printer(var.value))}")
            continue
        if var.has_lb() and var.lb != declaration.invented_lower.get(var.name):
            tex = rf"{inline(printer(var.lower))} \le {tex}"
        elif var.has_lb() and var.lb > 0:
            # The invented bound stands for this: the model divides by the variable.
            tex = f"0 < {tex}"
        if var.has_ub() and var.ub != declaration.invented_upper.get(var.name):
            tex = rf"{tex} \le {inline(printer(var.upper))}"
        conditions = [tex] * (tex != name) + [rf"{name} \in \mathbb{{Z}}"] * var.is_integer()
        if conditions:
            rows.append("& " + r", \quad ".join(conditions))
    return rows


def _notation(model: Model, printer: PhasePrinter) -> list[Entry]:
    """Once the equations are printed: the variables, the data, the stocks, and what is derived."""
    symbols, entries = printer.symbols, list[Entry]()
    for kind in (Var, Param, None, Expression, Disjunct, BooleanVar):
        if kind is None:
            entries += [
                Entry("", symbol, meaning, "", "derived") for symbol, meaning in printer.stocks.items()
            ]
            continue
        parts = (
            all_of(model, kind)
            if kind is Disjunct
            else model.component_objects(kind, descend_into=(Block, Disjunct))
        )
        for part in parts:
            is_helper = part.local_name in ("dummy", "inner_dummy") or printer.is_bookkeeping(part)
            if not is_helper and (
                part.name in symbols.printed or (kind is Param and part.parent_block() is model)
            ):
                entries.append(_entry(part, symbols.by_name.get(part.name, ""), printer.meanings))
    return entries


def _entry(part: Term, symbol: str, meanings: dict[str, str]) -> Entry:
    name = part.name
    if name in meanings:
        return Entry("", symbol, meanings[name], "", "derived")
    if part.ctype is Disjunct:
        return Entry("", symbol, f"the case: {words(name)}", "", "true or false")
    declaration = getattr(part.parent_block(), "declaration", None)
    fields = type(declaration.parameters).model_fields if declaration else {}
    unit = fields[part.local_name].json_schema_extra["unit"] if part.local_name in fields else ""
    value = "derived" if part.ctype is Expression else "variable"
    if part.ctype is Param:
        given = part.extract_values().values()
        value = ", ".join(f"{v:.12g}" if isinstance(v, int | float) else str(v) for v in given)
    return Entry(name, symbol, part.doc or QUANTITY_MEANINGS.get(name) or words(name), unit, value)
