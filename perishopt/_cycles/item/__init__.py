"""One item, from what the user says to a checked result. Start at `solving.solve_item`."""
