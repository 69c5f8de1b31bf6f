"""The `align` job. Start with pipeline.py, which runs its five steps: read, fit, predict, correct and write."""
