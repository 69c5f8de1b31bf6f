"""Label volumes, which are read as the surface of their labelled voxels."""
