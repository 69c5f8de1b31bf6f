"""Broken specimens and one-sided scans: which shapes are parts, and where they lie in their wholes."""
