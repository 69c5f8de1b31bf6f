"""The job of `shapealign match`. Start reading at collection.py."""
