"""Random demand: an item's ordering policy, and a shop's orders day by day."""
