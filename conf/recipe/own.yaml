# Each network is fed the trials as they are, and trained as its own YAML says.
name: own
