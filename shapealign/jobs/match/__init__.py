"""`shapealign match`: collection.py is its entry."""
