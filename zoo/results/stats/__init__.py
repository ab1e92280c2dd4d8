"""Metrics, paired tests, intervals and subgroups."""
