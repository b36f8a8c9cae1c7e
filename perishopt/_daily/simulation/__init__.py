"""A shelf of perishable stock, simulated day by day."""
