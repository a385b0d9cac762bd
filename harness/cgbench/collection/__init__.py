"""The collection study: `sets` has its problems and their split, and `study` runs them."""
