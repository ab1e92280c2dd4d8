# @package model.parts.average
# For hotspots: learn from the mean input of each subject and hand. Needs access=unlabelled.
_target_: zoo.models.parts.average.Average
