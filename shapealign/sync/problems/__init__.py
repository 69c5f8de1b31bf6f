"""What the solvers take: pairwise scores, in blocks of several structures."""
