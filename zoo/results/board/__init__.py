"""Records to ranked, verified rows."""
