"""Ordering under random demand: its parameters, demand and money, and the linear programme over them."""
