"""Scene formats, read through libraries. A copy hangs the scene from a new transform."""
