"""One item's parameters, from a small file or from the command line."""
