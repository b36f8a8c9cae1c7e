"""One simulated cycle: its passages so far, the rules it has broken, and its totals."""

from collections.abc import Iterable, Sequence

from perishopt._cycles.checks.replay.integrator import Passage, Phase, Rate, cut_at, run
from perishopt._cycles.checks.replay.simulation import CannotSimulate, Simulation

TOLERANCE = 1e-6  # relative slack before a rule counts as broken


class Cycle:
    """A model's replay checks the policy and runs its phases through this, then prices the totals."""

    def __init__(self, opening: float = 0.0) -> None:
        self.opening = opening
        self.scrapped_on_arrival = 0.0
        self.binned = 0.0
        self.passages: list[Passage] = []
        self.violations: list[str] = []

    @property
    def stock(self) -> float:
        return self.passages[-1].closing if self.passages else self.opening

    @property
    def time(self) -> float:
        return self.passages[-1].end if self.passages else 0.0

    @property
    def stock_area(self) -> float:
        return sum((passage.area for passage in self.passages if not passage.phase.shortage), 0.0)

    @property
    def backlog_area(self) -> float:
        return sum((-passage.area for passage in self.passages if passage.phase.shortage), 0.0)

    @property
    def peak_backlog(self) -> float:
        return max([0.0, *(-passage.lowest for passage in self.passages if passage.phase.shortage)])

    def total(self, flow: str) -> float:
        """The sum over the cycle of one of a passage's flows, such as "sold". Binned units are spoiled."""
        binned = self.binned if flow == "spoiled" else 0.0
        return sum((getattr(passage, flow) for passage in self.passages), binned)

    def not_negative(self, name: str, value: float, scale: float) -> float:
        """The value, or zero in place of a negative one."""
        if value < -TOLERANCE * abs(scale):
            self.violations.append(f"{name} is negative ({value:.7g}).")
        return max(value, 0.0)

    def at_most(self, name: str, value: float, limit_name: str, limit: float | None) -> None:
        # A limit of zero has no size to be relative to, and solvers overstep a bound by about 1e-8.
        if limit is not None and value > limit + (TOLERANCE * limit or 1e-8):
            self.violations.append(f"{name} {value:.7g} is over {limit_name} {limit:.7g}.")

    def at_least(self, name: str, value: float, limit_name: str, limit: float | None) -> None:
        if limit is not None and value < limit * (1 - TOLERANCE):
            self.violations.append(f"{name} {value:.7g} is under {limit_name} {limit:.7g}.")

    def in_steps(self, name: str, value: float, step_name: str, step: float | None) -> None:
        if step is not None and abs(value / step - max(round(value / step), 1)) > TOLERANCE * value / step:
            self.violations.append(f"{name} {value:.7g} is no multiple of {step_name} {step:.7g}.")

    def preservation(self, spend: float, limit: float | None, efficiency: float) -> float:
        """The spend on preservation, checked against its range."""
        self.at_most("preservation", spend, "max_preservation", limit)
        return self.not_negative("preservation", spend, 1 / efficiency if efficiency else 1.0)

    def demand(self, intercept: float, sensitivity: float, price: float) -> float:
        """Linear demand at the price. Nobody buys where it is negative."""
        demand = intercept - sensitivity * price
        if abs(demand) < 1e-15 * intercept:
            return 0.0
        self.not_negative("price", price, intercept / sensitivity if sensitivity else 1.0)
        return self.not_negative(f"Demand at price {price:.7g}", demand, intercept)

    def check_shortage(self, stockout_time: float, cycle_time: float, *, allowed: bool) -> None:
        stockout = f"The stock runs out at {stockout_time:.7g}"
        if stockout_time > cycle_time * (1 + TOLERANCE):
            self.violations.append(f"{stockout}, after the cycle ends at {cycle_time:.7g}.")
        elif not allowed and stockout_time < cycle_time * (1 - TOLERANCE):
            self.violations.append(
                f"{stockout}, before the cycle ends at {cycle_time:.7g}, but shortages are not allowed."
            )

    def advance(self, phases: Iterable[Phase], *, until_empty: bool = False) -> None:
        """Run the phases from the present stock."""
        for passage in run(phases, self.stock, until_empty=until_empty):
            self.passages.append(passage)
            if not passage.phase.shortage and passage.lowest < -TOLERANCE * self.total("sold"):
                self.violations.append(
                    f"Stock goes negative ({passage.lowest:.7g}) in the phase '{passage.phase.name}'."
                )

    def run_short(self, start: float, end: float, demand: Rate, waits: Rate, price: Rate) -> None:
        """A shortage in which the share `waits` of customers is backordered and the rest are lost."""
        phase = Phase(
            "out of stock", start, end, demand=demand, served_share=waits, price=price, shortage=True
        )
        self.advance([phase])

    def sell_out(self, phases: Sequence[Phase], name: str, stated: float, cycle_time: float) -> float:
        """Run until the stock is gone, check that against the stated time, and return the true time.

        The phases should reach well past the stated time, which stands if the stock never runs out.
        """
        to_empty = run(phases, self.stock, until_empty=True)
        left, emptied_at = (to_empty[-1].closing, to_empty[-1].end) if to_empty else (self.stock, self.time)
        if left <= 0 and abs(emptied_at - stated) <= TOLERANCE * cycle_time:
            self.passages += to_empty
            return stated

        # Where demand fades to nothing, a rounding error in the stock moves that time a lot: compare units.
        as_stated = run(cut_at(phases, stated), self.stock)
        surplus = as_stated[-1].closing if as_stated else self.stock
        sold = self.total("sold") + sum(passage.sold for passage in as_stated)
        if stated < self.time or abs(surplus) > TOLERANCE * sold:
            if left <= 0:
                self.violations.append(
                    f"The stock runs out at {emptied_at:.7g}, not at the stated {name} {stated:.7g}."
                )
                self.passages += to_empty
                return emptied_at
            self.violations.append(f"{surplus:.7g} units are left at the stated {name} {stated:.7g}.")
        self.passages += as_stated
        return max(stated, self.time)

    def result(
        self, *, cycle_time: float, stockout_time: float, lot_size: float, costs: dict[str, float]
    ) -> Simulation:
        on_hand = [passage.highest for passage in self.passages if not passage.phase.shortage]
        quantities = {
            "cycle_time": cycle_time,
            "stockout_time": stockout_time,
            "lot_size": lot_size,
            "peak_stock": max([self.opening, *on_hand]),
            "average_stock": self.stock_area / cycle_time,
            "sold": self.total("sold"),
            "spoiled": self.total("spoiled"),
            "scrapped": self.scrapped_on_arrival + self.total("scrapped"),
            "backordered": self.peak_backlog,
            "lost": self.total("lost"),
        }
        costs = {name: amount + 0.0 for name, amount in costs.items()}  # no negative zeros
        traces = tuple(passage.trace for passage in self.passages)
        return Simulation(sum(costs.values()), quantities, costs, tuple(self.violations), traces)


def positive(name: str, value: float) -> float:
    """The value of a decision without which there is no cycle."""
    if value <= 0:
        raise CannotSimulate(f"{name} is {value:.7g}, but must be positive.")
    return value


def per_unit_time(money: dict[str, float], cycle_time: float) -> dict[str, float]:
    return {name: amount / positive("cycle_time", cycle_time) for name, amount in money.items()}
