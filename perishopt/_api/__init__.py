"""The public functions, and what they share with the commands."""
