"""`shapealign align`: folder.py is its entry."""
