"""A model as an .nl or a GAMS file: no disjunctions, and bounds that leave room for the optimum."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import StringIO

from pyomo.common.errors import PyomoException
from pyomo.core import Block, Constraint, LogicalConstraint, TransformationFactory, Var
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, GDP_Error

from formulations._model import Model, Term
from formulations._search import BOX, round_up
from formulations._stated.cycle import NUMERICS
from perishopt._base.errors import InputError
from perishopt._cycles.export.conditions import state_conditions_as_disjunctions
from perishopt._cycles.solvers.cases import all_of, objective_of
from perishopt._cycles.solvers.items import Items

# GAMS allows 63 characters. The rest is for a counter and for the _lo and _hi that Pyomo appends.
_LONGEST_GAMS_NAME = 50


def nl_text(model: Model, policy: dict[str, float]) -> str:
    from pyomo.repn.plugins.nl_writer import NLWriter

    text = StringIO()
    with _explaining(".nl"):
        # Names go into comments. Presolve would take decisions out of the file.
        NLWriter().write(
            _without_disjunctions(model, policy),
            text,
            StringIO(),
            StringIO(),
            symbolic_solver_labels=True,
            linear_presolve=False,
            scale_model=False,
        )
    return text.getvalue()


def gams_text(model: Model, policy: dict[str, float]) -> str:
    from pyomo.repn.plugins.gams_writer import ProblemWriter_gams

    text = StringIO()
    options = {"labeler": _GamsNames(), "add_options": ["option optcr=1e-8;"]}
    with _explaining(".gms"):
        ProblemWriter_gams()(
            _with_shared_terms_named(_without_disjunctions(model, policy)), text, lambda _: True, options
        )
    return text.getvalue()


def _with_shared_terms_named(model: Model) -> Model:
    """GAMS has no shared terms, and those of a grid would fill megabytes if each use spelt them out."""
    for item in Items(model).all:
        if item.declaration.cycle and item.declaration.cycle.has_grid:
            block = item.block.component(NUMERICS)
            block.shared, block.sharing = Var(list(block.terms)), Constraint(list(block.terms))
            for index, term in block.terms.items():
                if not term.is_fixed():
                    with suppress(ArithmeticError, ValueError, TypeError):
                        block.shared[index].set_value(term())
                    block.sharing[index] = block.shared[index] == term.expr
                    term.set_value(block.shared[index])
    return model


class _GamsNames:
    """GAMS ignores case and reserves many words. No reserved word starts with these prefixes."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, part: Term) -> str:
        words = re.findall("[A-Za-z0-9]+", part.name.replace("_pyomo_gdp_bigm_reformulation", ""))
        name = stem = "_".join(["x" if part.ctype is Var else "e", *words])[:_LONGEST_GAMS_NAME]
        count = 1
        while (spellings := {name.lower() + end for end in ("", "_lo", "_hi")}) & self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken |= spellings
        return name


@contextmanager
def _explaining(ending: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (PyomoException, ArithmeticError, ValueError, TypeError, KeyError, RuntimeError) as error:
        reason = " ".join(str(error).split())[:300].rstrip(".")
        raise InputError(
            f"The model cannot be written as {ending} ({reason}). Restate that part of your additions."
        ) from error


def _without_disjunctions(model: Model, policy: dict[str, float]) -> Model:
    """A clone in which binary variables and big-M rows stand for the disjunctions, with room for `policy`."""
    import pyomo.environ  # noqa: F401  (registers the transformations)

    objective_of(model)
    clone = model.clone()
    for item in Items(clone).all:
        _widen(item.block, {var.name: var.value for var in all_of(clone, Var)})
        _widen(item.block, policy)
        if item.declaration.cycle:
            _bound_stages(item.block, policy)
    state_conditions_as_disjunctions(clone)
    if all_of(clone, Disjunct) or all_of(clone, LogicalConstraint):
        try:
            TransformationFactory("contrib.logical_to_disjunctive").apply_to(clone)
            TransformationFactory("gdp.bigm").apply_to(clone)
        except GDP_Error as error:
            raise InputError(_why_not_transformed(model, error)) from error
    return clone


def _widen(model: Model, policy: dict[str, float]) -> None:
    """Move the invented bounds well clear of `policy`. A bound that the user replaced is a fact."""
    lower, upper = model.declaration.invented_lower, model.declaration.invented_upper
    for name in lower.keys() | upper.keys():
        var = model.component(name)
        value = policy.get(var.name)
        if value is None:
            continue
        if name in upper and var.ub == upper[name] and 2 * value > var.ub:
            upper[name] = round_up(BOX * value, var)
            var.setub(upper[name])
        # An invented lower bound of 0 is the least that makes sense, and stays.
        if name in lower and var.lb == lower[name] and 0 < value < 2 * var.lb:
            lower[name] = value / BOX
            var.setlb(lower[name])


def _bound_stages(model: Model, policy: dict[str, float]) -> None:
    """Big-M needs bounds on a model file's Runge-Kutta stages too."""
    stages = all_of(model.component(NUMERICS), Var)
    size = max((abs(v) for var in stages for v in (var.value or 0.0, policy.get(var.name, 0.0))), default=0.0)
    for var in stages:
        var.bounds = -(BOX**2) * (size or 1.0), BOX**2 * (size or 1.0)


def _why_not_transformed(model: Model, error: Exception) -> str:
    for disjunct in all_of(model, Disjunct):
        for row in disjunct.component_data_objects(Constraint, active=True, descend_into=Block):
            for var in identify_variables(row.body, include_fixed=False):
                if not (var.has_lb() and var.has_ub()):
                    return (
                        f"{var.name} is used in the disjunct {disjunct.name} and lacks a bound, so the "
                        "disjunction cannot be exported. Give it both: Var(bounds=(low, high))."
                    )
    return (
        f"A disjunction cannot be exported ({' '.join(str(error).split())[:300].rstrip('.')}). Put each "
        "disjunct in a Disjunction, and state its constraints on variables with finite bounds."
    )
