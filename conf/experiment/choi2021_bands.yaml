# Hotspot error by frequency band, held out and pooled (Choi et al. 2021, Figures 4 and 5).
name: choi2021_bands
jobs:
  - >-
    dataset=simulated_hotspot preprocess=choi2021 access=unlabelled
    split=group_kfold,published_pooled model=hotspot_mean
  - >-
    dataset=simulated_hotspot preprocess=choi2021 access=unlabelled
    split=group_kfold,published_pooled model=hotspot_mlp
    model.input.band=delta,theta,alpha,beta,gamma,full
summary:
  _target_: zoo.papers.hotspot_summary.by_factor
  factor: model.input.band
  label: band
  test: anova
