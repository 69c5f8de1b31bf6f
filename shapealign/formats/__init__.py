"""Bytes to shapes and back. table.py lists the formats."""
