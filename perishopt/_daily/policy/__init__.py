"""One item under random demand, from what the user says to a checked policy. Start at `solving`."""
