# For hotspots: held-out subjects' odd and even trials are predicted apart, and compared.
_target_: zoo.splits.halves.Halves
name: halves
validation: 0.2
