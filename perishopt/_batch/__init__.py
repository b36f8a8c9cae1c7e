"""Everything between the catalogue planner and its user: reading, naming columns, writing."""
