# @package model.parts.feed
# A recipe's steps around a model: channels, rate, reference, scale and a mirrored prediction.
_target_: zoo.models.parts.feed.Feed
channels: sensorimotor
min_sfreq: null
reference: average
scale: trial
mirror: prediction  # or copies, which also trains on the mirror images
