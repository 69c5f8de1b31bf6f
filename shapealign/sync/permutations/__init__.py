"""Joint matching: the problem and its solvers when labels are permutations."""
