# The tuning budget of physionet80: three ways to train one network, on the development track.
name: tune
jobs:
  - track=physionet80_dev trainer.max_steps=1500 trainer.lr=0.005
  - track=physionet80_dev trainer.max_steps=500 trainer.lr=0.005,0.001
summary: {_target_: zoo.results.tuning.settings}
