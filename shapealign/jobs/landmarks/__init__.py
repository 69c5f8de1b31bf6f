"""The job of `shapealign landmarks`. Start reading at folder.py."""
