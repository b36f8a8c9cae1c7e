"""The reports on an item and on a catalogue."""
