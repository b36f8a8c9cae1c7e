"""From all that a file has stated to a model that is ready for a solver."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pyomo.core import Any as AnyIndex
from pyomo.core import Block, Constraint, Expression, Param, Var, value
from pyomo.core.expr.numeric_expr import Expr_ifExpression
from pyomo.core.expr.visitor import replace_expressions

from formulations._model import Model, Term, named
from formulations._search import initialise
from formulations._stated.branching import Branching
from formulations._stated.converting import read
from formulations._stated.cycle import CHANGED_OBJECTIVE, CHOICES, Cycle, Decision
from formulations._stated.discretising import discretise, start_stages
from formulations._stated.formulas import Formula, Node, leaves
from formulations._stated.mistakes import MistakeError
from formulations._stated.quantities import add_standard_quantities
from formulations._stated.review import parts_of, review
from formulations._stated.script import fingerprints
from formulations._stated.search import plan_search


def finish(m: Model, fineness: int) -> None:
    declaration = m.declaration
    cycle: Cycle = declaration.cycle
    review(m)
    fields = type(declaration.parameters).model_fields
    params = [
        p for p in parts_of(m, Param) if p.parent_component().name not in fields and hasattr(p, "value")
    ]
    cycle.constants = {param.name: value(param) for param in params}
    chosen = [*(decision.name for decision in cycle.decisions), *declaration.free]
    others = [var for var in m.component_data_objects(Var, descend_into=Block) if var.name not in chosen]
    plain = [var.name for var in others if m.component(var.name) is var]
    declaration.decisions = [*(decision.name for decision in cycle.decisions), *plain, *declaration.free]
    if not declaration.decisions and not others:
        raise MistakeError('build states no decision. Add one, as in decision(m, "cycle_time", ...).')
    cycle.inputs = [*(var.name for var in parts_of(m, Var)), *cycle.constants]
    _explain_limits(m, cycle)

    branching = Branching(m)
    _note_known_orders(m, branching)
    add_standard_quantities(m)
    _keep_phases_in_order(m, branching)
    _decide_conditions(m, branching)
    discretise(m, fineness)

    declaration.reported = list(cycle.results)
    if m.objective.expr is not m.component(declaration.total):
        declaration.reported.append(named(m, CHANGED_OBJECTIVE, m.objective.expr).name)
    started = [(var, var.value) for var in map(m.component, chosen) if var.value is not None]
    try:
        initialise(m, partial(plan_search, cycle), only=chosen)
    except (ArithmeticError, ValueError, TypeError) as error:
        raise _bad_bound(m, cycle) or error from None
    for var, given in started:
        var.set_value(given, skip_validation=True)
    # The search knows no size for the file's plain variables, and treats them as it does an extension's.
    declaration.own -= {var.name for var in others}
    start_stages(m)
    cycle.fingerprints = fingerprints(m)


def _explain_limits(m: Model, cycle: Cycle) -> None:
    reasons = m.declaration.reasons
    for decision in cycle.decisions:
        for side, bound in (("lower", decision.low), ("upper", decision.high)):
            reasons[f"{decision.name}.{side}"] = _at_bound(decision, side, bound)
    helpers = {f"{decision.name}_{side}" for decision in cycle.decisions for side in ("lower", "upper")}
    for row in m.component_data_objects(Constraint, descend_into=Block):
        if row.name not in helpers:
            # It has no words but its name.
            m.declaration.rules[row.name] = ""
            if not row.equality:
                reasons[row.name] = f"The model's constraint {row.name} holds the policy back."


def _at_bound(decision: Decision, side: str, bound: Formula | None) -> str:
    opening = f"{decision.name} is at its {side} bound"
    if isinstance(bound, Node) and bound.kind in ("param", "var"):
        return f"{opening}, {bound.name}."
    if side == "lower" and bound in (0, float(decision.integer)):
        return f"{opening}, {bound:g}."
    argument = "high" if side == "upper" else "low"
    return f"{opening}. Unless the model's {argument}= is a fact, widen it: a better policy may lie beyond."


def _note_known_orders(m: Model, branching: Branching) -> None:
    cycle = branching.cycle
    for name, field in type(m.declaration.parameters).model_fields.items():
        floors = [getattr(limit, side, None) for limit in field.metadata for side in ("ge", "gt")]
        if any(floor is not None and floor >= 0 for floor in floors) and m.component(name) is not None:
            cycle.ordered += [(0.0, read(m, entry)) for entry in m.component(name).values()]
    for decision in cycle.decisions:
        var = Node("var", name=decision.name)
        cycle.ordered += [(decision.low, var), *[(var, decision.high)] * (decision.high is not None)]


def _keep_phases_in_order(m: Model, branching: Branching) -> None:
    for name, phase in branching.cycle.phases.items():
        if not branching.is_always_ordered(phase.start, phase.end):
            if not leaves(phase.end - phase.start):
                raise MistakeError("The phase ends before it starts. Swap start and end.", phase.place)
            row = f"{name}_lasts"
            m.add_component(row, Constraint(expr=branching.write(phase.start) <= branching.write(phase.end)))
            m.declaration.reasons[row] = f"The phase '{name}' has no length."
            m.declaration.rules[row] = f"that the phase '{name}' does not end before it starts"
            branching.cycle.ordered.append((phase.start, phase.end))


def _decide_conditions(m: Model, branching: Branching) -> None:
    """Each Expr_if that does not depend on the time becomes a disjunction, or is settled by the data."""
    cycle, decided = branching.cycle, branching.decided
    parts = [part for part in parts_of(m, (Constraint, Expression)) if part.expr is not None]
    parts = [part for part in parts if part.name not in cycle.results]
    m.add_component(CHOICES, choices := Expression(AnyIndex))
    found = [(part, [(id(c), read(m, c)) for c in _conditions_in(part.expr)]) for part in parts]
    for part, conditions in found:
        replacements = {}
        for key, written in conditions:
            choices[len(cycle.choices)] = branching.write(decided(written))
            replacements[key] = choices[len(cycle.choices)]
            cycle.choices.append(written)
        if replacements:
            part.set_value(
                replace_expressions(
                    part.expr,
                    replacements,
                    descend_into_named_expressions=False,
                    remove_named_expressions=False,
                )
            )
    cycle.written_phases, cycle.written_results = dict(cycle.phases), dict(cycle.results)
    for name, phase in cycle.phases.items():
        stocks = {
            key: replace(stock, rate=decided(stock.rate), known=decided(stock.known))
            for key, stock in phase.stocks.items()
        }
        cycle.phases[name] = replace(phase, start=decided(phase.start), end=decided(phase.end), stocks=stocks)
    for name, result in cycle.results.items():
        cycle.results[name] = replace(result, formula=decided(result.formula))


def _conditions_in(term: Term) -> Iterator[Term]:
    if isinstance(term, Expr_ifExpression):
        yield term
    elif hasattr(term, "args") and not term.is_named_expression_type():
        for part in term.args:
            yield from _conditions_in(part)


def _bad_bound(m: Model, cycle: Cycle) -> MistakeError | None:
    for decision in cycle.decisions:
        try:
            sum(bound or 0.0 for bound in m.component(decision.name).bounds)
        except (ArithmeticError, ValueError, TypeError):
            return MistakeError(
                "With this data a bound has no value. Change the data, or it.", decision.place
            )
    return None
