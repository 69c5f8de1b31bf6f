"""The job of `shapealign apply`. Start reading at files.py."""
