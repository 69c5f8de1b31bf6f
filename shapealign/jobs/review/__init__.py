"""`shapealign review`: correct a result on a page that this machine serves."""
