# Real PhysioNet EEG with random hotspots: pooled folds find them, held-out subjects do not.
name: hotspot_random_control
jobs:
  - >-
    dataset=physionet_random_hotspots preprocess=choi2021 preprocess.cleaning=null
    preprocess.sfreq=null split=published_pooled,loso model=hotspot_mean
  - >-
    dataset=physionet_random_hotspots preprocess=choi2021 preprocess.cleaning=null
    preprocess.sfreq=null split=published_pooled,loso model=hotspot_mlp
    model.input.band=delta,alpha,beta,gamma
summary:
  _target_: zoo.papers.hotspot_summary.by_factor
  factor: model.input.band
  label: band
  test: anova
