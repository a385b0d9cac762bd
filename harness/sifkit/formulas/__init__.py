"""Stage 3: turn the Fortran expressions of each element type and group type into a formula."""
