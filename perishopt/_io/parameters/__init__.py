"""One item's parameters: read from a file or from flags, and validated."""
