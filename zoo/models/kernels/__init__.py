"""Fast layers, each tested against its plain twin."""
