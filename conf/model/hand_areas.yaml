# Left against right hand by the beamformed power of the two hand areas, with one weight per band.
name: hand_areas
net: zoo.models.hand_areas.HandAreas
input:
  _target_: zoo.features.sensorimotor.weighted_covariances
  bands: [[8, 11], [10, 14], [14, 20], [20, 30]]
  decay: 1.5
args: {depth: 0.78, loading: 0.15, ridge: 0.1, prior_trials: 32.0}
