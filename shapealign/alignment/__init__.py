"""Signatures and priors in, poses out. collection.py is the entry."""
