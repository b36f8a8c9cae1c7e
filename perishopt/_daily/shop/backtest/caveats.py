"""What a backtest's figures rest on, in words."""

from perishopt._base.wording import cents
from perishopt._daily.days import Daily, days_of
from perishopt._daily.shop.backtest.product import Replayed
from perishopt._daily.shop.results import POLICIES, Score
from perishopt._daily.shop.shop import Shop


def caveats_of(
    shop: Shop, sales: Daily, start: int, days: int, found: list[Replayed], totals: dict[str, Score]
) -> list[str]:
    given = [p for product in shop.products if (p := product.parameters)]
    caveats = [
        "Sales stand in for demand. Whoever found an empty shelf is not in them, so real demand was higher, "
        "and the real fill rates would have been lower."
    ]
    if sales.sold_out is not None and sales.sold_out.any():
        out = int((days_of(sales.sold_out, sales.first, start, days, 0) > 0).sum())
        caveats.append(
            f"An item was sold out {out:,} times in these days. As what it sold is taken for its demand, the "
            "forecasts here do the same. Those of order allow for the missed sales, and are higher."
        )
    is_stocked = any(product.lots or product.open_orders for product in shop.products)
    ours, theirs = (sum(one.left.get(policy, 0.0) for one in found) for policy in POLICIES[:2])
    lead = totals["perishopt"].profit - totals["rule_of_thumb"].profit if totals else 0.0
    is_undecided = abs(lead) >= 0.005 and (lead + ours - theirs) / lead < 0.5
    caveats.append(
        f"Every policy starts with {'the stock given' if is_stocked else 'an empty shelf'}. What is left or "
        f"on order at the end earns nothing: goods that cost {cents(ours)} under our orders, and "
        f"{cents(theirs)} under the rule of thumb."
        + " That difference is most of the gap between the two, so replay more days."
        * is_undecided
    )
    caveats.append("Hindsight knows every day's demand in advance. No real policy can come up to it.")
    if not all(one.is_hindsight_proved for one in found):
        caveats.append(
            "With packs, setup costs, minimum lots or price breaks, the plan of hindsight is the best that "
            "dynamic programming found. It is not proved best."
        )
    if sales.controls:
        caveats.append(f"The coming days' {' and '.join(sales.controls)} are taken to be known each morning.")
    if any(p.min_fill_rate for p in given):
        caveats.append(
            "Our orders keep to min_fill_rate, which costs profit, and the rule of thumb is tuned to "
            "reach it. The fixed plan and hindsight ignore it, so compare the fill rates too."
        )
    if any(p.deterioration_rate or 0 < p.freshest_first_share < 1 for p in given):
        caveats.append(
            "What spoils, and who takes the freshest, is drawn at random with the same luck for all."
        )
    if any(p.discount_factor < 1 for p in given):
        caveats.append("Profits are added up without discounting.")
    return caveats
