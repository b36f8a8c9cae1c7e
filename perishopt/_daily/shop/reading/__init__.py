"""Reads what `order` and `backtest` are given."""
