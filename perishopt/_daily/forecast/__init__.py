"""Demand on the coming days, as a distribution, from what was sold before."""
