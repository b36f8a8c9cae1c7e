"""Following each item day by day, so that every forecast, past or present, uses only the days before it."""
