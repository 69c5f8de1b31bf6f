"""Read and edit the numbers in a text, whole arrays at a time."""
