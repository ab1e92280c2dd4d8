# Hotspot: the 17-layer CNN on each hand's mean ERD map. Needs a baseline and access=unlabelled.
name: hotspot_cnn_erd
net: zoo.models.hotspot_cnn.HotspotCNN
task: regression
input: {_target_: zoo.features.hotspot_inputs.erd_map}
args: {dense: [128, 64]}
parts: {hands: {mode: mirror}, average: {}}
training: {optimizer: adamw, lr: 0.0005, weight_decay: 0.1, batch_size: 32, max_steps: 600,
  schedule: cosine, scaling: "off"}
