"""Limits that all items share, such as one cold room."""
