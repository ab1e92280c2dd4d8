"""A bundle as a file of plain data."""
