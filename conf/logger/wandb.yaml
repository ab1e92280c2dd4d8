# One Weights & Biases run per record, grouped by sweep.
# Null leaves a key to the client's own settings. Any other argument of wandb.init may be added.
name: wandb
project: null  # with none there either, stroke-eeg-zoo
entity: null
group: null    # with none there either, the sweep's name
mode: null     # online, offline or disabled
