"""What a run may see of its test subjects."""

GRANTS = {
    "none": {"none"},
    "unlabelled_earlier": {"none", "unlabelled_earlier"},
    "unlabelled": {"none", "unlabelled_earlier", "unlabelled"},
    "calibration": {"none", "unlabelled_earlier", "calibration"},
}
"""The needs that each declared `access` meets."""
NEEDS = {
    "zoo.models.hotspot_erd.HotspotERD": "unlabelled",
    "zoo.models.hotspot_source.HotspotSource": "unlabelled",
    "zoo.models.parts.adabn.AdaptiveBatchNorm": "unlabelled",
    "zoo.models.parts.align.Align": "unlabelled",
    "zoo.models.parts.align.CausalAlign": "unlabelled_earlier",
    "zoo.models.parts.average.Average": "unlabelled",
    "zoo.models.parts.centre.Centre": "unlabelled_earlier",
    "zoo.models.parts.finetune.Finetune": "calibration",
}
"""The `access` of the zoo's own decoders, as text: reading a record imports none."""
