"""What a user should know before acting on a policy."""

import numpy as np

from formulations._daily.money import ORDERED, share_of
from formulations._daily.parameters import WEEKDAYS, Parameters
from perishopt._base.results import PROVED_GAP
from perishopt._daily.policy.answer import Answer, Listing, NoPolicyError
from perishopt._daily.policy.choosing import Chosen, can_preserve
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.listing import state_in_words
from perishopt._daily.policy.request import PolicyRequest
from perishopt._daily.policy.results import SimpleRule

_OFTEN_UNLISTED = 0.02


def on_the_outcome(answer: Answer) -> list[str]:
    p, payoff = answer.item.parameters, answer.payoff
    if payoff.long_run[ORDERED] <= 1e-9 * answer.item.mean:
        if not (p.price or p.lost_sale_cost or p.backorder_cost):
            return [
                "Nothing is ordered, as nothing rewards a sale. Give price, lost_sale_cost or min_fill_rate."
            ]
        if texts := " and ".join(answer.item.constraint_texts):
            return [f"Nothing is ordered: no order was found that pays and meets {texts}. Ease that."]
        return [
            "Do not stock it: every order loses more than it brings. To stock it anyway, give min_fill_rate."
        ]
    if p.price and payoff.objective < 0:
        return ["This item loses money, even under this policy. Check its price and its costs."]
    return []


def on_the_data(p: Parameters) -> list[str]:
    """Settings that have no effect, and demand that is not quite as given."""
    waits, decays = p.backlog_law == "complete", p.deterioration_rate > 0
    spoils = p._spoils()
    idle = {
        "backorder_cost": (not waits, "without backlog_law = complete"),
        "lost_sale_cost": (waits, "since with a complete backlog no sale is lost"),
        "holding_cost": (p.shelf_life == 1, "since nothing is kept overnight"),
        "deterioration_rate": (not spoils, "since units expire before they could spoil"),
        "fresh_time": (not decays, "without a deterioration_rate"),
        "deterioration_cost": (
            not decays and p.shelf_life is None,
            "without shelf_life or deterioration_rate",
        ),
        "salvage_share": (not p.deterioration_cost, "without a deterioration_cost"),
        "preservation_efficiency": (not spoils, "since it slows decay, and does not put off expiry"),
        "preservation_law": (not p.preservation_efficiency, "without a preservation_efficiency"),
        "max_preservation": (not p.preservation_efficiency, "without a preservation_efficiency"),
        "freshest_first_share": (p._ages() == 1, "since all units on the shelf are alike"),
        "demand_law": (not p.price_sensitivity, "without a price_sensitivity"),
        "discount_kind": (p.unit_costs is None, "without break_quantities and unit_costs"),
    }
    notes = [
        f"{name} has no effect {why}."
        for name, (applies, why) in idle.items()
        if applies and getattr(p, name) != Parameters.model_fields[name].default
    ]
    if p.demand_probabilities is None:
        for (mean, deviation), demand in zip(p._moments(), p._demands(), strict=True):
            drawn = demand.expected, demand.variance**0.5
            if mean and not np.allclose(
                drawn, (mean, drawn[1] if deviation is None else deviation), 0.03, 1e-3
            ):
                return [
                    *notes,
                    f"In whole units, a demand of {mean:g} ± {deviation or 0:g} becomes {drawn[0]:.3g} ± "
                    f"{drawn[1]:.3g}. To say it exactly, give demand_probabilities.",
                ]
    return notes


def on_the_week(item: Item) -> list[str]:
    life = item.parameters.shelf_life or 7
    arrivals = np.flatnonzero(item.can_order) + item.terms.lead_time
    bare = [
        day
        for day in range(item.period)
        if item.means[day] and ((day - arrivals) % item.period >= life).all()
    ]
    if not bare:
        return []
    days = " or ".join(", ".join(WEEKDAYS[day].title() for day in bare).rsplit(", ", 1))
    return [f"No delivery keeps until {days}, so the shelf is then always empty. Add a day to order_days."]


def on_the_search(request: PolicyRequest, chosen: Chosen) -> list[str]:
    p, notes = chosen.item.parameters, []
    if request.prices and p.price in request.prices:
        remedy = "Widen it" if p.price_sensitivity else "Demand does not fall with it: give a demand curve"
        notes.append(f"The price is at the end of its range, {p.price:g}. {remedy}.")
    if can_preserve(p) and chosen.item.preservation == p.max_preservation:
        notes.append("The preservation spend is at max_preservation. More might pay.")
    if not chosen.exactly:
        notes.append(
            f"The {' and the '.join(chosen.names)} came from simulating a tuned rule at each trial value."
        )
    return notes


def on_the_method(answer: Answer, listing: Listing) -> list[str]:
    item, notes = answer.item, []
    for name, share in answer.binding.items():
        assert answer.listed is not None
        what = {"order": "an order", "position": "the stock on hand and on order", "backlog": "the backlog"}[
            name
        ]
        notes.append(
            f"To list the states, {what} was capped at {getattr(answer.listed.caps, name)}, and that cap "
            f"matters on {share:.2g} of the days. A wider one was too large, so a better policy may exist: "
            "compare --method lookahead."
        )
    if answer.is_discounted_and_constrained:
        notes.append(
            "The constraints hold in the long run while the objective is discounted, so a policy could "
            "always gain by meeting them later. The bound is the optimum without them. For a proof, leave "
            "out discount_factor."
        )
    elif answer.listed and not answer.binding and answer.gap > PROVED_GAP:
        notes.append(
            f"A policy may exist that earns up to {answer.gap:.2%} more: compare --method lookahead."
        )
    if answer.rule is not None and (missed := answer.missed()):
        notes.append(
            f"On fresh paths {' and '.join(missed)} was missed, by less than the simulation's error."
        )
    mixed = np.flatnonzero((listing.chance < 1) & (listing.share > 0))
    if len(mixed):
        first = mixed[np.argmax(listing.share[mixed])]
        same = (listing.states[mixed] == listing.states[first]).all(axis=1)
        rows = mixed[same & (listing.weekday[mixed] == listing.weekday[first])]
        orders = ", ".join(f"{listing.order[row]} with chance {listing.chance[row]:.3g}" for row in rows)
        more = round(listing.chance[mixed].sum()) - 1
        notes.append(
            f"To meet the constraints exactly, the best policy mixes two orders: "
            f"{state_in_words(item, listing.weekday[first], listing.states[first])}, order {orders}."
            + (f" It does so in {more} more state{'s' * (more > 1)}, which --out lists." if more > 0 else "")
        )
    return notes


def on_the_table(listing: Listing, rules: list[SimpleRule]) -> list[str]:
    if listing.unlisted < _OFTEN_UNLISTED:
        return []
    usable = [rule for rule in rules if rule.meets_constraints]
    rule = min(usable or rules, key=lambda rule: rule.gives_away).name
    return [
        f"The table of orders holds the states met in a simulation, and on about {listing.unlisted:.0%} of "
        f"order days the shelf will be in another. To order by hand, follow the rule {rule}."
    ]


def on_no_policy(error: NoPolicyError, p: Parameters, texts: list[str]) -> str:
    limits = [
        name for name in ("max_lot_size", "max_stock", "order_days", "min_lot_size") if getattr(p, name)
    ]
    together = f"{' and '.join(texts)} together" if len(texts) > 1 else texts[0]
    found = "No policy meets" if error.proved else "No policy was found, though one may exist, that meets"
    fill, waste = (share_of(name, error.nearest.long_run) for name in ("fill_rate", "waste_share"))
    nearest = f" The nearest has a fill rate of {fill:.4f} and a waste share of {waste:.4f}."
    return (
        f"{found} {together}.{nearest} Ease {'one' if len(texts) > 1 else 'it'}"
        + "".join(f", or {name}" for name in limits)
        + "."
    )
