"""The same problem in the unknowns that the specialised solvers and the bounds expect."""
