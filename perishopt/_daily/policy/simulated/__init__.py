"""The route `lookahead`, and the simple rules: policies that are tuned and valued by simulation."""
