"""`shapealign landmarks`: folder.py is its entry."""
