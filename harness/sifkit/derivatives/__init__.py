"""Stage 5: write each method of a problem as loops that apply the chain rule to its model."""
