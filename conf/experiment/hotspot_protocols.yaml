# Held-out subjects beside both papers' protocols, with true and with shuffled hotspots.
name: hotspot_protocols
jobs:
  - >-
    dataset=simulated_hotspot preprocess=choi2025_input3 model=hotspot_mean,hotspot_mlp
    split=group_kfold,published_pooled,published_within
  - >-
    dataset=simulated_hotspot preprocess=choi2025_input3 model=hotspot_mean,hotspot_mlp
    split=group_kfold,published_pooled,published_within control=shuffled
summary:
  _target_: zoo.papers.hotspot_summary.by_model
