"""Steady demand: the best price, cycle and preservation, for one item or a catalogue."""
