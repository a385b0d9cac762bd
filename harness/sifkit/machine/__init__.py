"""Stage 6: find the regular stretches of each loop, and compile them to machine code."""
