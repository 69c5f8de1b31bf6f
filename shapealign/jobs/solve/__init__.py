"""The job of `shapealign solve`. Start reading at labels.py."""
