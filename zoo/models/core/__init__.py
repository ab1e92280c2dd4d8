"""What builds, fits and runs any model."""
