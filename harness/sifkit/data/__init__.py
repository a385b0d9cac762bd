"""Stage 2: run the data cards with their loops, and collect variables, groups and elements."""
