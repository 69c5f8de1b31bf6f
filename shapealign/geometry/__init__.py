"""Shapes, rotations and samples: arrays in, arrays out."""
