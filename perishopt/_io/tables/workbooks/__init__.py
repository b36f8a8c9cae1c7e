"""Workbooks of each format, read as a spreadsheet shows them."""
