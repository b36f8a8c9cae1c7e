"""Orders and backtests as columns and files, and arranged for reading."""
