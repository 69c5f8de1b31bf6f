"""One module or folder a command: find the files, call the steps, write the result."""
