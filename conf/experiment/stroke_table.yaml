# Liu 2024's stroke patients, within and across patients, beside the published figures. Downloads them.
name: stroke_table
# The classical pipelines come first: they take minutes, and the networks hours.
jobs:
  - >-
    track=liu2024_within,liu2024_loso
    model=chance,csp_lda,fbcsp,ts_lr,tslda_dgfmdrm,twfb_dgfmdm,recommended seed=0,1,2
  - track=liu2024_within,liu2024_loso model=eegnet,gacl_net seed=0,1,2
before: zoo.papers.stroke_table.prepare
summary: {_target_: zoo.papers.stroke_table.tables}
