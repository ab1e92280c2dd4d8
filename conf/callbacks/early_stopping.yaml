# Lightning's EarlyStopping in place of trainer.patience, for its further options.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  monitor: val_loss
  patience: 10
