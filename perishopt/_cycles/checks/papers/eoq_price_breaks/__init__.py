"""De: walking down the price breaks, and the reproduction of the examples and of Table 1."""
