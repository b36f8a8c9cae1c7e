"""How much work a method may do. It is counted and not timed, so that answers repeat."""

# A unit of work is about a nanosecond of one core.
SECOND = 1e9


class OverBudgetError(Exception):
    """The work allowed is used up."""


class Budget:
    def __init__(self, seconds: float) -> None:
        self.left = seconds * SECOND

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise OverBudgetError
