"""Generators of common things that the openly licensed models lack. All stand on z and face -y."""
