# @package model.parts.centre
# Take the mean of a session's earlier scores off each score. Needs access=unlabelled_earlier.
_target_: zoo.models.parts.centre.Centre
prior_trials: 1.0
