# One fold: the named subjects are tested, and all others train and validate.
_target_: zoo.splits.held_out.Holdout
name: holdout
validation: 0.2
test_subjects: null  # null is the last fifth
