# Stochastic weight averaging over the last fifth of the epochs. The averaged weights predict.
swa:
  _target_: pytorch_lightning.callbacks.StochasticWeightAveraging
  swa_lrs: 0.001
  swa_epoch_start: 0.8
  annealing_epochs: 1
