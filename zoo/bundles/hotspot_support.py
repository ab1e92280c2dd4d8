"""Whether one person's trials bear out the hotspot that a bundle gives for them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zoo.bundles.bundle import NEW_SUBJECT, Bundle, trial_table
from zoo.bundles.learners import learners_of
from zoo.features.hotspot_frame import halves_of
from zoo.models.hotspot_erd import Evidence, HotspotERD
from zoo.trials import Examples

MOST_APART_MM = 15.0
"""Two people's hotspots lie about 20 mm apart, so halves further apart than this tell nothing."""
LEAST_TRIALS = 8
LEAST_T = 2.5
"""Student's t of the fall in power. Noise passes it about once in a hundred times."""
_SAME_MM = 1e-3


@dataclass(frozen=True, eq=False)
class Support:
    """What speaks against the point of one hand."""

    halves_mm: np.ndarray | None
    """The (2, 3) points of the odd and the even trials. One trial has none."""
    doubts: list[str]
    """The reasons why the recording does not support a location. None is no proof that it does."""

    @property
    def split_half_mm(self) -> float | None:
        return None if self.halves_mm is None else _apart(self.halves_mm)


def support_of(
    bundle: Bundle,
    signals: np.ndarray,
    baseline: np.ndarray | None,
    hands: np.ndarray,
    subject: str | None = None,
) -> tuple[dict[str, Support], Evidence | None]:
    """Return the support for each hand's point, and the map behind them if the model has one.

    Args:
        bundle: Of a hotspot model.
        signals: One person's (trials, channels, time) microvolts, as `Bundle.predict` takes them.
        baseline: The same before the cue, if the bundle has a baseline.
        hands: "left" or "right" for each trial.
        subject: Whose model to use, if the bundle was calibrated on several people.
    """
    table = trial_table(len(signals), NEW_SUBJECT, "1", list(hands), bundle.layout)
    person, halves = Examples(signals, table, bundle.layout, baseline=baseline), halves_of(table)
    points = np.empty((len(person), 3))
    for half in np.unique(halves):
        rows = np.flatnonzero(halves == half)
        own = person.take(rows)
        points[rows] = bundle.predict(
            own.inputs, own.baseline, hand=list(hands[rows]), subject=subject
        )
    locators = [one for one in learners_of(bundle.decoder) if isinstance(one, HotspotERD)]
    # Under a part, the locator does not see the trials as they are.
    evidence = locators[0].explain(person) if locators and not bundle.model.parts else None

    found = {}
    for hand in np.unique(hands).tolist():
        groups = [points[(hands == hand) & (halves == half)] for half in (1, 2)]
        pair = np.array([group.mean(axis=0) for group in groups]) if len(groups[1]) else None
        found[hand] = Support(pair, list(_doubts(hand, sum(map(len, groups)), pair, evidence)))
    return found, evidence


def _doubts(
    hand: str, n_trials: int, pair: np.ndarray | None, evidence: Evidence | None
) -> Iterator[str]:
    if pair is None or n_trials < LEAST_TRIALS:
        yield f"it has fewer than {LEAST_TRIALS} trials of this hand"
        return
    if pair[0, 0] * pair[1, 0] < 0:
        yield "the odd and the even trials give different hemispheres"
    elif _apart(pair) > MOST_APART_MM:
        yield f"the odd and the even trials give points more than {MOST_APART_MM:g} mm apart"
    elif _apart(pair) < _SAME_MM and evidence is None:
        yield "the model gives the same point whatever the EEG"
    if evidence is not None:
        falls = evidence.falls[hand]
        if not falls.mean() > LEAST_T * falls.std(ddof=1) / np.sqrt(len(falls)):
            yield "mu and beta power do not clearly fall there when the hand moves"
        if evidence.at_edge[hand]:
            yield "the peak lies at the edge of the motor region"


def _apart(pair: np.ndarray) -> float:
    return float(np.linalg.norm(pair[0] - pair[1]))
