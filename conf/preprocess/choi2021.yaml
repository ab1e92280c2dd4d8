# Choi et al. 2021: 200 Hz, average reference, 0.5-50.5 Hz, ICA. Needs access=unlabelled.
name: choi2021
reference: average
band: [0.5, 50.5]
filter_order: 3
sfreq: 200
cleaning:
  _target_: zoo.preprocessing.ica.remove_artifacts
  method: picard          # or infomax; both solve extended Infomax
  labels: scores          # or iclabel, which needs pip install ".[iclabel]"
  n_components: 30        # the most to fit; null for the data's rank
  eog_threshold: 0.7      # correlation with EOG, or else with Fp1, Fp2, Fpz, AF7 or AF8
  muscle_threshold: 0.5   # MNE's muscle score; a correlation of 0.5 with ECG also removes one
  iclabel_threshold: 0.8  # the probability of a class other than brain or "other"
  seed: 0
