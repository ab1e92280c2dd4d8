# PhysioNet's real fist movements, without TMS, to test hotspot models under split=halves.
_target_: zoo.datasets.physionet_movement.PhysionetMovement
root: null        # as for physionet_mi
subjects: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]
runs: [3, 7, 11]  # executed; 4, 8 and 12 are imagined
n_heads: 30       # simulated heads to train on; 0 for a model that needs no training
backgrounds: [17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37,
  39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50]
