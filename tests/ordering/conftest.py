import pytest

from perishopt._ordering import solving
from perishopt._ordering.item import Item
from perishopt._ordering.request import read_request
from perishopt._ordering.routes import find
from perishopt._ordering.simulated.families import Numbers
from perishopt._ordering.simulated.tuning import simple_rules
from perishopt._tables.options import DETECT


@pytest.fixture
def answer():
    """One route's answer alone, without the checks and the simple rules."""

    def answer(method="exact", constraints=(), seconds=0.5, seed=0, **parameters):
        request = read_request(None, parameters, {}, DETECT, constraints, None, method, seed)
        item = Item(request.parameters, 0.0, request.constraints)
        return find(
            item, method, seed, seconds, lambda: simple_rules(Numbers(item), seed, seconds / 5)
        ).answer

    return answer


@pytest.fixture
def hasty(monkeypatch):
    """Simulations get a fifth of their work."""
    for name in ("_CHOOSING", "_FINDING", "_TUNING", "_COMPARING"):
        monkeypatch.setattr(solving, name, getattr(solving, name) / 5)
