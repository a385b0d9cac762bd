"""Matplotlib pictures, one kind to a file. Each is drawn on axes that it is given."""
