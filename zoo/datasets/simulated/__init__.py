"""Cohorts that hold no real person."""
