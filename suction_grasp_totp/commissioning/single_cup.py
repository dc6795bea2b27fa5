"""Suction force and friction, from logs of one cup that is pulled off or slid along a box."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import find_objects, label, median_filter

from ..errors import ErrorCode
from ..validation import Array, positive
from .cup_log import bad_log, readings

# A trial lasts while the load is above the first share of the log's highest. A bump that stays
# under the second is handling, not a trial.
_LOADED, _TRIAL = 0.25, 0.5
# With less of its suction left a cup is peeling off, and the friction ratio is mostly noise.
_MIN_CONTACT = 0.2
# A peak is the highest median over this share of its trial, so that noise does not raise it.
_SMOOTHING = 0.025
# A load is noise unless it is this many times the log's usual second difference.
_MIN_SIGNAL_TO_NOISE = 8.0
_ROWS_TO_FILTER = 50


def pull_off_forces(fz: ArrayLike) -> Array:
    """Return the force [N] at which the cup let go, for each pull in a log: (trials,).

    Release the load between trials. A peak under half of the log's highest is taken for handling
    and skipped, so give very unequal trials their own logs. A last pull that never lets go is
    skipped too. From 50 rows up, a running median removes spikes.

    Args:
        fz: (n,) what the cup applies to the box, in the order logged [N]; a pull is negative.
    """
    pull = -readings(fz, "fz")
    if pull.ndim != 1 or not len(pull):
        raise bad_log(f"fz must have the shape (n,), not {pull.shape}.", pull.shape)
    smooth = _without_spikes(pull)
    if smooth.max() <= max(-smooth.min(), 0):
        raise bad_log(
            "The log pushes at least as hard as it pulls. Are the signs reversed? A pulling cup "
            "must have a negative fz. Otherwise cut the push out of the log."
        )
    peaks = [_peak(smooth[trial]) for trial in _trials(pull, "pull") if trial.stop < len(pull)]
    if not peaks:
        raise bad_log("The cup never lets go in the log. Pull until it does, and log past that.")
    return np.array(peaks)


def friction_coefficients(forces: ArrayLike, suction_force: float) -> Array:
    """Return the highest ratio of sideways force to contact force, for each slide in a log.

    That is (trials,) peaks of `hypot(fx, fy) / (suction_force + fz)`; trials are told apart as in
    `pull_off_forces`. A test that stops before the cup slides gives too low a friction.

    Args:
        forces: (n, 3) what the cup applies to the box, in the order logged [N].
        suction_force: The cup's [N]. The contact force is this plus fz.
    """
    suction = positive(suction_force, "suction_force", ErrorCode.INVALID_GRIPPER)
    logged = readings(forces, "forces")
    if logged.shape[1:] != (3,) or not len(logged):
        raise bad_log(f"forces must have the shape (n, 3), not {logged.shape}.", logged.shape)
    contact = suction + logged[:, 2]
    sealed = contact > _MIN_CONTACT * suction
    sideways = np.hypot(logged[:, 0], logged[:, 1])
    ratio = np.divide(sideways, contact, out=np.zeros_like(contact), where=sealed)
    smooth = _without_spikes(ratio)
    return np.array([_peak(smooth[trial]) for trial in _trials(ratio, "sideways load")])


def _trials(load: Array, name: str) -> list[slice]:
    smooth = _without_spikes(load)
    highest = smooth.max()
    noise = np.median(np.abs(np.diff(load, 2))) if len(load) >= _ROWS_TO_FILTER else 0.0
    if highest <= _MIN_SIGNAL_TO_NOISE * noise:
        raise bad_log(f"The log shows no {name} above its noise. Raise the load slowly, from zero.")
    runs, _ = label(smooth > _LOADED * highest)
    return [run for (run,) in find_objects(runs) if smooth[run].max() > _TRIAL * highest]


def _without_spikes(load: Array) -> Array:
    # In a short log one row may be all there is of the peak.
    return median_filter(load, 5, mode="mirror") if len(load) >= _ROWS_TO_FILTER else load


def _peak(load: Array) -> float:
    window = min(int(_SMOOTHING * len(load)), 200) | 1  # an odd number of rows
    return float(median_filter(load, window, mode="mirror").max())
