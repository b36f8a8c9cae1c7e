"""Forecasts and orders on public sales, which are not part of the project."""
