"""Score each grasp model's predictions against trials whose outcome is known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.max_load import MODELS
from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.gripper import Gripper, cup_elasticities

# No model is wrong by this factor.
_OTHER_UNIT = 20


@dataclass(frozen=True)
class Score:
    """Counts of trials. As in the paper, positive means that the model expects the box to hold.

    Attributes:
        true_positives: Expected to hold, and held.
        true_negatives: Expected to drop, and dropped.
        false_positives: Expected to hold, but dropped: a miss.
        false_negatives: Expected to drop, but held: a false alarm.
    """

    true_positives: int
    true_negatives: int
    false_positives: int
    false_negatives: int

    @property
    def true_negative_ratio(self) -> float:
        """The share of drops that were foreseen, TN / (TN + FP). NaN if no box dropped."""
        drops = self.true_negatives + self.false_positives
        return self.true_negatives / drops if drops else math.nan

    @property
    def false_alarm_rate(self) -> float:
        """The share of held boxes that were expected to drop, FN / (TP + FN). NaN if none held."""
        holds = self.true_positives + self.false_negatives
        return self.false_negatives / holds if holds else math.nan


def score(max_loads: ArrayLike, masses: ArrayLike, held: Sequence[bool]) -> Score:
    """Score one model. It expects a box to hold if the maximum load is at least the box's mass.

    Args:
        max_loads: (trials,) by that model [kg]; may be infinite.
        masses: (trials,) of the boxes [kg].
        held: (trials,) whether each box stayed on.

    Returns:
        The counts `true_positives`, `true_negatives`, `false_positives` and `false_negatives`.
        `true_negative_ratio` is the share of drops that were foreseen, and `false_alarm_rate` the
        share of good moves that the model would have slowed. A miss costs a box and a false alarm
        a little time, so choose a model by the first.
    """
    try:
        trials = np.array([max_loads, masses, held], dtype=float)
        loads, weights, outcomes = trials
        is_trial = (loads >= 0) & (weights > 0) & np.isfinite(weights) & np.isin(outcomes, (0, 1))
        valid = trials.ndim == 2 and is_trial.all()
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InvalidInputError(
            "Give each trial a maximum load and a positive mass, in kilograms, and True or False "
            "for held.",
            ErrorCode.INVALID_OPTION,
            (max_loads, masses, held),
        )
    expected, stayed = loads >= weights, outcomes == 1
    if stayed.any() and (weights > _OTHER_UNIT * loads)[stayed].all() and loads[stayed].any():
        raise InvalidInputError(
            f"Every box that held weighs over {_OTHER_UNIT} times its maximum load. Are the masses "
            "in grams? Give kilograms.",
            ErrorCode.INVALID_OPTION,
            masses,
        )
    return Score(
        true_positives=int((expected & stayed).sum()),
        true_negatives=int((~expected & ~stayed).sum()),
        false_positives=int((expected & ~stayed).sum()),
        false_negatives=int((~expected & stayed).sum()),
    )


def models_for(gripper: Gripper) -> tuple[str, ...]:
    """Return the models that can judge a gripper: those whose figures it has."""
    lacks = {
        "adjusted": gripper.compliance.compressed is None,
        "elastic": not cup_elasticities(gripper),
    }
    return tuple(model for model in MODELS if not lacks.get(model))
