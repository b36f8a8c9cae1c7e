"""Named columns, saved as CSV, TSV or xlsx."""
