"""Measures `order` and `backtest` against their targets."""
