"""What `zoo data check` looks for: faults of the recordings, and of the trials cut from them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo import channels
from zoo.datasets.core.base import Dataset, Recording
from zoo.errors import ZooError, listed
from zoo.preprocessing.cohort import load_trials, subject_trials
from zoo.preprocessing.cutting import pick_channels
from zoo.preprocessing.label_order import predictable_labels
from zoo.preprocessing.settings import Preprocess
from zoo.progress import progress
from zoo.trials import Trials

ERROR = "error"
# Relative to the recording's median channel, so that a wrong unit does not make all of them flat.
_FLAT = 1e-3
_CLIPPED = 0.005
# Notices are sentences, since they go into run records. These words sort them for the table.
_KINDS = {
    "duplicates": ("repeats subject", "that repeat earlier"),
    "dropped": (": dropped ", "gave no trial"),
    "units": ("typical amplitude",),
    "rates": ("was resampled",),
    "channels": ("eft out channels",),
}


@dataclass(frozen=True, eq=False)
class Report:
    """The outcome of a check."""

    counts: pd.DataFrame
    """One row per subject: `subject`, `sessions`, `runs`, `trials`, then `n_<class>`."""
    findings: pd.DataFrame
    """One row per finding: `check`, a word for its kind, and `finding`, a sentence."""


def check_dataset(dataset: Dataset, settings: Preprocess) -> Report:
    """Look at every recording and trial. One unreadable subject does not end the check."""
    settings = settings.resolved(dataset)
    _ = dataset.classes  # A mistake in the settings is said once, and not for each subject.
    subjects = dataset.selected()
    found: list[tuple[str, str]] = []
    faults: dict[tuple[str, str], list[str]] = defaultdict(list)
    rates: dict[float, list[str]] = defaultdict(list)
    sound = []
    with progress(f"Checking {dataset.name}", len(subjects)) as advance:
        for subject in subjects:
            try:
                contents = dataset.fingerprint(subject)
                for recording in dataset.recordings(subject):
                    if len(recording.events):
                        rates[recording.raw.info["sfreq"]].append(subject)
                        for fault in channel_faults(recording, settings):
                            faults[fault].append(f"{recording.source} (subject {subject})")
                subject_trials(dataset, subject, contents, settings)
                sound.append(subject)
            except ZooError as error:
                found.append((ERROR, str(error)))
            advance(1)
    found += [(kind, f"{what} in {listed(where, 6)}.") for (kind, what), where in faults.items()]
    if len(rates) > 1:
        each = [f"{rate:g} Hz (subject {listed(dict.fromkeys(s), 6)})" for rate, s in rates.items()]
        found.append(("rates", f"The recordings have several rates: {'; '.join(each)}."))

    counts = pd.DataFrame(columns=["subject", "sessions", "runs", "trials"])
    if sound:
        try:
            usable = dataset if sound == subjects else replace(dataset, subjects=tuple(sound))
            trials = load_trials(usable, settings)
        except ZooError as error:
            found.append((ERROR, str(error)))
        else:
            counts = count_trials(trials)
            found += _trial_findings(trials, counts)
    return Report(counts, pd.DataFrame(found, columns=["check", "finding"]))


def channel_faults(recording: Recording, settings: Preprocess) -> Iterator[tuple[str, str]]:
    """Yield the kind and the words for input channels that are flat, clipped or NaN, unfiltered."""
    raw = recording.raw
    picks = pick_channels(raw.info, settings.channels, recording.source)
    names = np.array(channels.distinct([raw.ch_names[pick] for pick in picks]))
    data = raw.get_data(picks, verbose="error")
    finite = np.isfinite(data)
    # Where every channel is NaN there is a gap, and the trials that it costs are reported.
    holed = ~finite[:, finite.any(axis=0)].all(axis=1) | ~finite.any(axis=1)
    steps, at_limits = np.zeros(len(picks)), np.zeros(len(picks))
    for index, signal in enumerate(data):
        if len(values := signal[finite[index]]) > 1:
            change = np.abs(np.diff(values))
            # A quantile, so that a channel that is dead but for a jump or a spell counts as flat.
            steps[index] = np.quantile(change, 0.9)
            extreme = (values[1:] == values.max()) | (values[1:] == values.min())
            at_limits[index] = np.mean(extreme & (change == 0))
    flat = (steps <= _FLAT * np.median(steps)) & finite.any(axis=1)
    for kind, words, which in (
        ("flat", "Flat channel", flat),
        ("clipped", "Clipped channel", (at_limits > _CLIPPED) & ~flat),
        ("nan", "NaN in channel", holed),
    ):
        if which.any():
            yield kind, f"{words} {listed(names[which], 12)}"


def count_trials(trials: Trials) -> pd.DataFrame:
    """Return each subject's number of sessions, runs, trials, and trials of each class."""
    table = trials.table
    by_subject = table.groupby("subject", sort=False)
    runs = table.drop_duplicates(["subject", "session", "run"]).groupby("subject", sort=False)
    counts = pd.DataFrame(
        {
            "sessions": by_subject["session"].nunique(),
            "runs": runs.size(),
            "trials": by_subject.size(),
        }
    )
    for name in trials.layout.classes:
        counts[f"n_{name}"] = (table["target"] == name).groupby(table["subject"]).sum()
    return counts.reset_index()


def _trial_findings(trials: Trials, counts: pd.DataFrame) -> list[tuple[str, str]]:
    found = []
    for notice in trials.notices:
        kinds = (kind for kind, signs in _KINDS.items() if any(sign in notice for sign in signs))
        found.append((next(kinds, "note"), notice))
    for name in trials.layout.classes:
        if len(lacking := counts["subject"][counts[f"n_{name}"] == 0]):
            found.append(("classes", f"Subject {listed(lacking)} has no trial of class {name}."))
    unplaced = np.array(trials.layout.channels)[np.isnan(trials.layout.positions).any(axis=1)]
    if len(unplaced):
        words = f"No position is known for {listed(unplaced, 12)}. Check that these are EEG."
        found.append(("channels", words))
    return found + [("labels", sentence) for sentence in predictable_labels(trials)]
