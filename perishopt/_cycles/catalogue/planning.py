"""From a catalogue that has been read to its plan, with what its fit and present prices allow."""

from typing import Any

from perishopt._cycles.catalogue.gains.replanning import Replanner
from perishopt._cycles.catalogue.gains.reviewing import reviewed
from perishopt._cycles.catalogue.loading import Catalogue
from perishopt._cycles.catalogue.plan import plan_items
from perishopt._cycles.catalogue.results import Plan


def plan_catalogue(catalogue: Catalogue, **how: Any) -> Plan:
    """`how` is as for `plan_items`."""
    plan = plan_items(catalogue.entry, catalogue.items, limits=catalogue.limits, **how)
    if catalogue.fit or catalogue.present is not None:
        from perishopt._cycles.catalogue.gains.annotating import with_extras

        again = Replanner(catalogue.entry, catalogue.items, how)
        plan = with_extras(plan, again, catalogue.fit, catalogue.present, catalogue.limits)
    return reviewed(plan, catalogue)
