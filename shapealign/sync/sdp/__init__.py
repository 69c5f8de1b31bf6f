"""The semidefinite baseline."""
