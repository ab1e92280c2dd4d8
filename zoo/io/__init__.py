"""Files to MNE recordings, events and typed tables. Nothing here knows a dataset."""
