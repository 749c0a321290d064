"""What is recognised in a problem, and which solvers and bounds take it."""
