# Simulated: motor sources with known hotspots, planted in PhysioNet's real EEG.
_target_: zoo.datasets.simulated.planted.PlantedHotspots
root: null          # as for physionet_mi
subjects: null
n_subjects: 33
backgrounds: [17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37,
  39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50]
rhythm: 0.15        # the sources' mu and beta, as a share of the background's amplitude
potential_uv: 3     # the peak of their slow potential
seed: 0
