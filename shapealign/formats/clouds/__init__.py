"""The formats of point clouds."""
