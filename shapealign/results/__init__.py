"""What users keep: results, pins and matches, and their files."""
