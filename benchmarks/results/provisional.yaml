physionet16_baseline:
  eegnet: One seed, to fit two cores.
  gacl_net: One seed, to fit two cores.
  gacl_net_tuned: One seed, to fit two cores.
physionet16_broadband:
  eegnet: One seed, to fit two cores.
  gacl_net: One seed, to fit two cores.
physionet16_calibration:
  eegnet: One seed, to fit two cores.
  eegnet_transfer: One seed and 20 epochs of pre-training, to fit two cores.
  gacl_net: One seed, to fit two cores.
physionet16_loso:
  gacl_net: One seed, to fit two cores.
physionet16_sustained:
  atcnet: One seed, to fit two cores.
  band_cnn: One seed, to fit two cores.
  ctnet: One seed, to fit two cores.
  fbcnet: One seed, to fit two cores.
  gacl_net: One seed, to fit two cores.
  shallow_convnet: One seed, to fit two cores.
  wavelet_forest: One seed, to fit two cores.
physionet16_unlabelled:
  eegnet part=align_causal: One seed, to fit two cores.
  gacl_net: One seed, to fit two cores.
physionet16_within:
  eegnet: One seed, to fit two cores.
  gacl_net: One seed, to fit two cores.
physionet80_online:
  AttentionBaseNet part=centre: One seed, to fit two cores.
  FBLightConvNet part=centre: One seed, to fit two cores.
  SCCNet part=centre: One seed, to fit two cores.
  SSTDPN part=centre: One seed, to fit two cores.
  atcnet part=centre: One seed, to fit two cores.
physionet80_calibration:
  AttentionBaseNet: One seed, to fit two cores.
  FBLightConvNet: One seed, to fit two cores.
  SCCNet: One seed, to fit two cores.
  SSTDPN: One seed, to fit two cores.
  atcnet: One seed, to fit two cores.
physionet80_broadband:
  AttentionBaseNet part=select: One seed, to fit two cores.
  FBLightConvNet part=select: One seed, to fit two cores.
  SCCNet part=select: One seed, to fit two cores.
  SSTDPN part=select: One seed, to fit two cores.
  atcnet part=select: One seed, to fit two cores.
