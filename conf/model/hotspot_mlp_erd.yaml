# Hotspot: the perceptron on each hand's mean ERD map. Needs a baseline and access=unlabelled.
name: hotspot_mlp_erd
net: zoo.models.hotspot_mlp.HotspotMLP
task: regression
input: {_target_: zoo.features.hotspot_inputs.erd_map}
args: {hidden: 40}
parts: {hands: {mode: mirror}, average: {}}
training: {optimizer: adamw, lr: 0.003, weight_decay: 1.0, batch_size: 64, max_steps: 1000,
  schedule: cosine, scaling: "off"}
