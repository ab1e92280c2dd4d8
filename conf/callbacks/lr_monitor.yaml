# The learning rate, in curves.csv and in the logger.
lr_monitor:
  _target_: pytorch_lightning.callbacks.LearningRateMonitor
