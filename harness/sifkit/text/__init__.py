"""Stage 1: split a file into cards, and read what its comments and parameter cards declare."""
