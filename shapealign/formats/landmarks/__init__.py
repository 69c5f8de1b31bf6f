"""Landmark files. Each is rewritten with nothing changed but its coordinates."""
