"""Farughi, Khanlarzade and Yegane: their objective, their algorithm and their numbers."""
