"""The parts of general_cycle that are too long for its own file."""
