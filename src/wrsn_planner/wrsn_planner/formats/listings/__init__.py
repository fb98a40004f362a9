"""Lists of places, from a table or a map file."""
