"""From a history to a catalogue of demand curves and decay rates."""
