"""Replays history day by day, and compares our orders with others."""
