"""The times at which a rate or an integrand changes its law."""

from collections.abc import Mapping

from formulations._stated.formulas import Formula, Node, crossing, moves, nodes, rewritten


def kink_of(condition: Node) -> tuple[Formula, bool] | None:
    """The time at which a comparison of t turns, and whether it is true before then."""
    found = crossing(condition.parts[0] - condition.parts[1]) if condition.kind != "==" else None
    return found and (found[0], found[1] > 0)


def with_kinks_of_abs(formula: Formula) -> Formula:
    """|t − a| as the two laws that it is."""

    def rule(node: Node) -> Formula | None:
        if (node.kind, node.name) != ("call", "abs") or not crossing(inner := node.parts[0]):
            return None
        return Node("if", (Node("<=", (inner, 0.0)), -inner, inner))

    return rewritten(formula, rule)


def moving_conditions(formula: Formula) -> list[Node]:
    return [node.parts[0] for node in nodes(formula) if node.kind == "if" and moves(node.parts[0])]


def kinks_in(*formulas: Formula) -> list[Formula]:
    """The outermost first."""
    found = (kink_of(condition) for formula in formulas for condition in moving_conditions(formula))
    return list(dict.fromkeys(kink[0] for kink in found if kink))


def on_sides(formula: Formula, is_before: Mapping[Formula, bool]) -> Formula:
    """The law that holds before or after each of these kinks."""

    def rule(node: Node) -> Formula | None:
        kink = kink_of(node.parts[0]) if node.kind == "if" else None
        if kink is None or kink[0] not in is_before:
            return None
        return on_sides(node.parts[1 if is_before[kink[0]] == kink[1] else 2], is_before)

    return rewritten(formula, rule)
