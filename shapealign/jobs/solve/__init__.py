"""`shapealign solve`: labels.py is its entry."""
