"""Prove that a grasp holds on a whole set of wrenches, and on all its multiples from 0 to 1.

A set is a centre plus any mix, each from -1 to 1, of some spans: an array (1 + spans, 6). Its
extremes prove nothing for the adjusted model, so the proof goes by stiffness patterns. The cups
that have switched always lie on one side of a line, so there are about cups² patterns. Each way
to fail is one margin row `r` under one pattern. With `s` a cup's first-pass force over the
threshold, any of these faces, if the whole set is inside it, rules that failure out:

    r w <= 1          the row holds anyway
    r w <= s_j w      cup j, unswitched in the pattern, would switch first
    s_i w <= 1        cup i, switched in the pattern, never switches
    s_i w <= s_j w    cup j always switches before cup i

The mean over the cups i or j serves as well as one cup. The proof is exact for slip and for the
linear model, and errs on the safe side for the adjusted one.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...pacing import checkpoint
from ...validation import Array, Indices, Mask
from .model import Failures, RigidModel
from .slip import MODE_OF_ROW
from .switching import tie_tilts

#: The time of the proof grows with the cube of this.
MAX_SWITCHING_CUPS = 128
_ROUNDING = 1e-9
_BATCH_ELEMENTS = 4_000_000


def first_unproven(model: RigidModel, start: Array, end: Array) -> Failures:
    """Move n sets from `start` to `end` (n, 1 + spans, 6), and find where the proof first fails."""
    batch = max(1, _BATCH_ELEMENTS // (start.shape[1] * (20 + 4 * len(model.suction))))
    return Failures.join(
        [
            _prove(model, np.array([start[i : i + batch], end[i : i + batch]]))
            for i in range(0, len(end), batch)
        ]
    )


def _prove(model: RigidModel, ends: Array) -> Failures:
    failures = Failures.none(ends.shape[1])
    everyone = np.arange(ends.shape[1])
    reach = _reach(ends, model.slip_rows, 1.0)
    row = reach.argmin(axis=1)
    causes = len(model.active) + MODE_OF_ROW[row]
    failures.keep_earlier(
        everyone, reach.min(axis=1), causes, model.slip_rows[row], np.ones(len(row))
    )

    cups = len(model.suction)
    switch = model.first_pass / np.copysign(max(abs(model.threshold), 1e-6), model.threshold)
    may_switch = np.isfinite(_reach(ends, switch, 1.0)).T
    patterns = _patterns(model)
    for done, (switched, pairs) in enumerate(patterns):
        checkpoint("proving the box's ranges", done / len(patterns))
        sets = everyone[may_switch[switched].all(axis=0)]
        if not len(sets):
            continue
        # Faces that rule out the whole pattern.
        never = _with_mean(switch[switched])
        faces = np.concatenate([never, switch[pairs[:, 0]] - switch[pairs[:, 1]]])
        bounds = np.where(np.arange(len(faces)) < len(never), 1.0, 0.0)
        ruled_out = _reach(ends[:, sets], faces, bounds)
        open_ = np.isfinite(ruled_out).all(axis=1)
        sets, ruled_out = sets[open_], ruled_out[open_]
        if not len(sets):
            continue

        stiffness = model.stiffness(
            np.repeat(switched[:, None] != (model.threshold < 0), 4 * cups, 1)
        )
        corner, cup = np.divmod(np.arange(4 * cups), cups)
        rows = model.cup_rows(stiffness, cup, corner)
        holding = _reach(ends[:, sets], rows, 1.0)
        sooner = _with_mean(switch[~switched]) if model.switches else np.empty((0, 6))
        for index in np.flatnonzero(np.isfinite(holding).any(axis=0)):
            open_ = np.isfinite(holding[:, index])
            own = rows[index] - sooner
            reach = np.column_stack(
                [holding[open_, index], ruled_out[open_], _reach(ends[:, sets[open_]], own, 0.0)]
            )
            best = reach.argmax(axis=1)
            failures.keep_earlier(
                sets[open_],
                reach.max(axis=1),
                np.full(len(best), model.cup_indices[cup[index]]),
                np.vstack([rows[index], faces, own])[best],
                np.concatenate([[1.0], bounds, np.zeros(len(own))])[best],
            )
    return failures


def _with_mean(rows: Array) -> Array:
    return np.vstack([rows, rows.mean(axis=0)]) if len(rows) > 1 else rows


def _reach(ends: Array, faces: Array, bounds: Array | float) -> Array:
    """Return (n, faces) how far each set moves inside each face; infinite for all the way."""
    along = (ends.reshape(-1, 6) @ faces.T).reshape(*ends.shape[:3], len(faces))
    before, after = along[:, :, 0] + np.abs(along[:, :, 1:]).sum(axis=2) - bounds - _ROUNDING
    reach = np.where(before > 0, 0.0, np.inf)
    np.divide(before, before - after, out=reach, where=(before <= 0) & (after > 0))
    return reach


@lru_cache(maxsize=8)
def _patterns(model: RigidModel) -> list[tuple[Mask, Indices]]:
    """Return each set of switched cups, with the (switched, unswitched) pairs that border on it."""
    cups = len(model.suction)
    no_pairs = np.empty((0, 2), dtype=np.intp)
    patterns = [(np.zeros(cups, dtype=bool), no_pairs)]
    if not model.switches:
        return patterns
    if cups > MAX_SWITCHING_CUPS:
        raise InvalidInputError(
            f"An uncertain box can be proven on at most {MAX_SWITCHING_CUPS} active cups with the "
            f"adjusted model, not {cups}. Use the linear model or a safety factor.",
            ErrorCode.TOO_LARGE,
            cups,
        )
    # The order in which cups switch changes only where the load tilts across a pair of them.
    places = model.springs.x + 1j * model.springs.y
    ties = np.concatenate([tie_tilts(model), tie_tilts(model) + np.pi])
    borders: dict[frozenset[int], set[tuple[int, int]]] = {}
    for tilt in (ties + np.append(ties[1:], ties[:1] + 2 * np.pi)) / 2:
        order = np.argsort((places * np.exp(-1j * tilt)).real).tolist()
        for count in range(1, cups):
            borders.setdefault(frozenset(order[:count]), set()).add(
                (order[count - 1], order[count])
            )
    patterns += [
        (np.isin(np.arange(cups), list(switched)), np.array(sorted(pairs)))
        for switched, pairs in borders.items()
    ]
    return [*patterns, (np.ones(cups, dtype=bool), no_pairs)]
