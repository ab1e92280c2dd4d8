import mne
import numpy as np
from scipy.linalg import eigh

from tests.cued_eeg import SFREQ, cap, person
from zoo.features.head_model import directions, sphere_forward
from zoo.features.hotspot_scan import beamform, motor_grid, rhythms, scan


def test_the_erd_is_the_most_that_mnes_vector_beamformer_gives_along_any_orientation():
    names, rng = cap("hotspot17"), np.random.default_rng(0)
    rest, task = (np.cov(rng.normal(size=(17, 60))) for _ in range(2))
    centring = np.eye(17) - 1 / 17
    rest, task = centring @ rest @ centring, centring @ task @ centring
    blank = mne.EvokedArray(np.zeros((17, 1)), mne.create_info(names, 1.0, "eeg"))
    info = blank.set_eeg_reference(projection=True, verbose="error").info
    forward = sphere_forward(info, directions(names), 70 * directions(["C3", "FC2", "P4"]), 92)
    common = mne.Covariance(rest + task, names, [], info["projs"], 60)
    filters = mne.beamformer.make_lcmv(
        info, forward, common, 0.05, pick_ori="vector", weight_norm=None, verbose="error"
    )
    weights = (filters["weights"] @ filters["whitener"]).reshape(3, 3, 17)
    expected = [eigh(w @ rest @ w.T, w @ task @ w.T, eigvals_only=True)[-1] for w in weights]
    gains = (centring @ forward["sol"]["data"]).T.reshape(3, 3, 17)
    np.testing.assert_allclose(np.exp(beamform(gains, rest, task, 0.05)[0]), expected, rtol=1e-2)


def test_the_scan_learns_when_power_falls():
    mover = person(cap("hotspot29"))
    mover.inputs[..., 150:] = mover.baseline[::-1, :, :200]
    spectra = rhythms(mover.baseline, mover.inputs, SFREQ, (8, 30))
    by_time = scan(motor_grid(mover.layout.channels, 55), *spectra, 0.03)[1].cells.mean(axis=1)
    assert by_time[1:5].mean() > 4 * by_time[8:].mean()
