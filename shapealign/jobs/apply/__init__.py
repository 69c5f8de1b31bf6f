"""`shapealign apply`: files.py is its entry."""
