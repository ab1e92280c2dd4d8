"""What the datasets share: their base class, cues and tables of subjects."""
