"""From a sales history to a catalogue of demand curves."""
