# Hotspot: the scalp over the fall of mu and beta power. Needs a baseline and access=unlabelled.
name: hotspot_erd
net: zoo.models.hotspot_erd.HotspotERD
task: regression
args: {band: [8, 30], search_mm: 55, shrinkage: 0.02, side_prior: 2}
