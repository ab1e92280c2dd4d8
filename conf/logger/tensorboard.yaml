# TensorBoard's event files in RESULTS/logs, written while each fold trains.
_target_: pytorch_lightning.loggers.TensorBoardLogger
default_hp_metric: false
flush_secs: 10
