# Hotspot error by number of channels, held out and pooled (Choi et al. 2021, Figure 6).
name: choi2021_channels
jobs:
  - >-
    dataset=simulated_hotspot preprocess=choi2021 access=unlabelled
    split=group_kfold,published_pooled model=hotspot_mean
  - >-
    dataset=simulated_hotspot preprocess=choi2021 access=unlabelled
    split=group_kfold,published_pooled model=hotspot_mlp
    preprocess.channels=null,hotspot29,hotspot17,hotspot9,hotspot5
summary:
  _target_: zoo.papers.hotspot_summary.by_factor
  factor: channels
  label: channels
  test: anova
