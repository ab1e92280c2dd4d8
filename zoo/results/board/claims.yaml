# What papers report, as they report it. Nothing here was measured by this project.
- source: Bunterngrchit et al. 2025
  doi: 10.32604/cmc.2025.060368
  claims:
    - model: GACL-Net
      data: liu2024
      claim: 99.52% accuracy
      protocol: >-
        80:20 split of pooled trials, so subjects are seen in training. The authors' public
        notebook makes 11 versions of each trial before it splits; whether it gave this figure is
        not known.
    - model: GACL-Net
      data: liu2024
      claim: 97.43% accuracy
      protocol: Leave one subject out. The public notebook has no code for it.
    - model: GACL-Net
      data: jia2019
      claim: 98.17% accuracy
      protocol: >-
        "Standard protocols", with no further detail. Each class of this dataset is a recording
        of its own.
    - model: GACL-Net
      data: liu2024
      claim: 33-56 ms a prediction
      protocol: On a T4 GPU. The paper gives no batch size or timing method.
- source: Liu et al. 2024
  doi: 10.1038/s41597-023-02787-8
  claims:
    - {model: CSP+LDA, data: liu2024, claim: 55.57% accuracy, protocol: Within subject.}
    - {model: FBCSP+SVM, data: liu2024, claim: 57.57% accuracy, protocol: Within subject.}
    - {model: TSLDA+DGFMDRM, data: liu2024, claim: 61.20% accuracy, protocol: Within subject.}
    - {model: TWFB+DGFMDM, data: liu2024, claim: 72.21% accuracy, protocol: Within subject.}
- source: Choi et al. 2021
  doi: 10.1186/s12984-021-00972-7
  claims:
    - model: Hotspot perceptron
      data: 30 healthy subjects, 63 channels
      claim: 2.2 mm error
      protocol: >-
        Ten folds of all subjects' pooled trials. A subject has one hotspot per hand, so it is
        enough to recognise the subject.
    - model: Hotspot perceptron
      data: 30 healthy subjects, 9 channels
      claim: 13.2 mm error
      protocol: The same ten folds of pooled trials.
- source: Choi et al. 2025
  doi: 10.1186/s12984-025-01736-3
  claims:
    - model: Hotspot CNN on power spectra
      data: 30 healthy subjects
      claim: 0.35 mm error
      protocol: >-
        Nested folds within one subject and hand. The target is then constant, and the training
        mean scores 0 mm.
    - model: Hotspot CNN on raw EEG
      data: 30 healthy subjects
      claim: 2.27 mm error
      protocol: The same folds within one subject and hand.
    - model: Hotspot CNN on raw EEG
      data: Stroke patients
      claim: 1.64 mm error
      protocol: The same folds within one subject and hand.
