# Liu 2024's stroke patients, within and across patients, beside the published figures. Downloads them.
name: stroke_table
# The classical pipelines come first: they take minutes, and the networks hours. Within a patient
# the networks keep their own recipe, since the shared one would be 1,500 epochs of 32 trials.
jobs:
  - >-
    track=liu2024_within,liu2024_loso seed=0,1,2
    model=chance,csp_lda,fbcsp,ts_lr,tslda_dgfmdrm,twfb_dgfmdm,recommended,hand_areas
  - track=liu2024_within seed=0,1,2 model=eegnet,gacl_net
  - track=liu2024_loso recipe=shared seed=0,1,2 model=eegnet,gacl_net
before: zoo.papers.stroke_table.prepare
summary: {_target_: zoo.papers.stroke_table.tables}
