import pytest

import perishopt
from perishopt._daily.policy import solving
from perishopt._daily.policy.item import Item
from perishopt._daily.policy.request import read_request
from perishopt._daily.policy.routes import find
from perishopt._daily.policy.simulated.families import Layout
from perishopt._daily.policy.simulated.tuning import simple_rules
from perishopt._io.tables.options import DETECT


@pytest.fixture
def answer():
    """One route's answer alone, for tests that solve dozens of items or look inside it."""

    def answer(method="exact", constraints=(), seconds=0.5, seed=0, **parameters):
        request = read_request(None, parameters, {}, DETECT, constraints, None, method, seed)
        item = Item(request.parameters, 0.0, request.constraints)
        return find(item, method, seed, seconds, lambda: simple_rules(Layout(item), seed, seconds / 5)).answer

    return answer


@pytest.fixture
def policy(hasty):
    return perishopt.policy


@pytest.fixture
def hasty(monkeypatch):
    """Simulations get a fifth of their work."""
    for name in ("_CHOOSING", "_FINDING", "_TUNING", "_COMPARING"):
        monkeypatch.setattr(solving, name, getattr(solving, name) / 5)
