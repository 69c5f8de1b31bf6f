"""The projected power method."""
