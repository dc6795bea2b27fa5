"""The walk along a line of wrenches, and the proof on a set of them.

While no cup switches, every limit is a face `normal @ wrench <= bound`.
"""

import numpy as np

from ...validation import Array, Indices, Mask
from ..rigid import Found, Patterns, RigidCups

# Cups that switch this close together, as a fraction of the load, may switch in any order.
_TIE = 1e-6
# A tie is broken by tilting the load about the line through two cups, and then by this much more.
_NUDGE = 1e-4  # rad
# The pairs of tied cups that are tried, times the number of tied cups, stay below this.
_TIE_WORK = 16384
_ROUNDING = 1e-9
# The signs that |mx| + |my| can take.
_CORNERS = np.array([[0.0, 1, 1], [0, 1, -1], [0, -1, 1], [0, -1, -1]])


def _margin_rows(model: RigidCups, compressed: Mask) -> Array:
    """Return (n, 4 cups, 6) for n patterns (n, cups): a cup's usage is the most of its four."""
    x, y, radius, suction = model.cups.T
    stiffness = np.where(compressed, model.compressed, model.normal)
    levers = np.column_stack([np.ones_like(x), x, y])
    unit = (
        levers[:, :, None] * levers[:, None] + np.diag([0, 0.5, 0.5]) * radius[:, None, None] ** 2
    )
    deflections = np.linalg.inv(np.tensordot(stiffness, unit, 1)) @ model.to_normal_load
    rims = (_CORNERS[:, None] * radius[:, None] / 2 - levers).reshape(-1, 3)
    return np.asarray(np.tile(stiffness / suction, 4)[:, :, None] * (rims @ deflections))


def _keep_earlier(found: Found, lines: Indices, at: Array, culprit: Indices, faces: Array) -> None:
    """Record failures on some `lines`, where they come before those that are known."""
    earlier = at < found.fraction[lines]
    for field, values in zip(found, (at, culprit, faces), strict=True):
        field[lines[earlier]] = values[earlier]


def _faces(normals: Array, bounds: Array | float, jumps: bool = False) -> Array:
    """Return rows of `Found.faces`."""
    faces = np.empty((len(normals), 8))
    faces[:, :6], faces[:, 6], faces[:, 7] = normals, bounds, jumps
    return faces


def _crossings(before: Array, after: Array) -> Array:
    """Return the fraction at which linear excesses first pass 0; infinite if they never do."""
    crossings = np.where(before > 0, 0.0, np.inf)
    np.divide(before, before - after, out=crossings, where=(before <= 0) & (after > 0))
    return crossings


def _keep_slip(model: RigidCups, crossings: Array, found: Found) -> None:
    rows, lines = crossings.argmin(axis=1), np.arange(len(crossings))
    faces = _faces(model.slip_rows[rows], 1.0)
    _keep_earlier(found, lines, crossings.min(axis=1), len(model.cups) + rows, faces)


def rigid_usages(model: RigidCups, wrenches: Array, usages: Array) -> None:
    """The first pass says which cups are compressed."""
    rows = _margin_rows(model, wrenches @ model.first_pass.T > model.threshold)
    of_cups = (rows @ wrenches[:, :, None]).max(axis=(1, 2))
    usages[:] = np.maximum(of_cups, (wrenches @ model.slip_rows.T).max(axis=1))


def first_failures(model: RigidCups, start: Array, end: Array, found: Found) -> None:
    """Cut each line where a cup switches, and try its pieces in order."""
    before, after = start @ model.first_pass.T, end @ model.first_pass.T
    switches = np.full(before.shape, np.inf)
    crosses = (before > model.threshold) != (after > model.threshold)
    np.divide(model.threshold - before, after - before, out=switches, where=crosses)
    order, compressed = switches.argsort(axis=1, kind="stable"), before > model.threshold
    edges = np.column_stack(
        [np.zeros(len(end)), np.sort(switches, axis=1), np.full(len(end), np.inf)]
    )
    for piece in range(1 + crosses.sum(axis=1).max(initial=0)):
        if piece:
            compressed[np.arange(len(end)), order[:, piece - 1]] ^= True
        low, high = edges[:, piece], np.minimum(edges[:, piece + 1], 1)
        lasts = (low <= 1) & ((high - low > _TIE) | np.isinf(edges[:, piece + 1]) | (piece == 0))
        lines = np.flatnonzero(lasts & np.isinf(found.fraction))
        low, high, change = low[lines], high[lines], (end - start)[lines]
        rows = _margin_rows(model, compressed[lines])
        first, last = (
            (rows @ (start[lines] + x[:, None] * change)[:, :, None])[..., 0] - 1
            for x in (low, high)
        )
        # Where a piece fails from its start, blame the row that is worst off.
        ranks = np.where(first > 0, -first, _crossings(first, last))
        row, within = ranks.argmin(axis=1), np.maximum(ranks.min(axis=1), 0)
        faces = _faces(rows[np.arange(len(lines)), row], 1.0)
        if piece:  # then it is the switch that makes it fail
            jumps = _switching_faces(model, order[lines, piece - 1], change)
            faces[within == 0] = jumps[within == 0]
        at = np.where(np.isinf(within), np.inf, low + np.minimum(within, 1) * (high - low))
        _keep_earlier(found, lines, at, row % len(model.cups), faces)

        # The switch that ends this piece may be the first of several that tie.
        later = edges[lines, piece + 1 : -1]
        tied = np.zeros((len(lines), len(model.cups)), dtype=bool)
        chained = np.diff(np.minimum(later, 2), prepend=later[:, :1].clip(max=2)) <= _TIE
        chained = np.logical_and.accumulate(chained & (later <= 1), axis=1)
        np.put_along_axis(tied, order[lines, piece:], chained, axis=1)
        if (has_tie := tied.sum(axis=1) > 1).any():
            lines, high, change = lines[has_tie], high[has_tie], change[has_tie]
            wrenches = start[lines] + high[:, None] * change
            fails, culprits = _tie_failures(model, compressed[lines], tied[has_tie], wrenches)
            faces = _switching_faces(model, order[lines, piece], change)
            _keep_earlier(found, lines, np.where(fails, high, np.inf), culprits, faces)
    _keep_slip(model, _crossings(start @ model.slip_rows.T - 1, end @ model.slip_rows.T - 1), found)


def _switching_faces(model: RigidCups, cups: Indices, change: Array) -> Array:
    """Return the planes through which lines with directions `change` (n, 6) switch `cups` (n,)."""
    planes = model.first_pass[cups]
    rising = np.sign((planes * change).sum(axis=1))
    return _faces(rising[:, None] * planes, rising * model.threshold, True)


def _tie_failures(
    model: RigidCups, compressed: Mask, tied: Mask, wrenches: Array
) -> tuple[Mask, Indices]:
    """Return whether each wrench fails with only some of its `tied` cups compressed, and where."""
    fails, culprits = np.zeros(len(tied), dtype=bool), np.zeros(len(tied), dtype=np.intp)
    kinds, kind_of = np.unique(np.hstack([compressed, tied]), axis=0, return_inverse=True)
    for index, kind in enumerate(kinds):
        lines, (before, own) = kind_of.ravel() == index, kind.reshape(2, -1)
        members = _tie_patterns(model.cups[own, :2])
        patterns = np.tile(before, (len(members), 1))
        patterns[:, own] = members
        usages = _margin_rows(model, patterns).reshape(-1, 6) @ wrenches[lines].T
        fails[lines], culprits[lines] = usages.max(axis=0) > 1, usages.argmax(axis=0) % len(own)
    return fails, culprits


def _tie_patterns(places: Array) -> Mask:
    """Return the sets (patterns, k) of k tied cups at `places` (k, 2) that a tilt can compress."""
    first, second = np.triu_indices(len(places), 1)
    along = (places[second] - places[first])[:: 1 + len(first) * len(places) // _TIE_WORK]
    across = along[:, ::-1] * [-1, 1]
    directions = np.vstack([a * across + b * _NUDGE * along for a in (1, -1) for b in (1, -1)])
    ranks = (directions @ places.T).argsort(axis=1).argsort(axis=1)
    patterns = ranks[:, None] < np.arange(1, len(places))[:, None]
    return np.asarray(np.unique(patterns.reshape(-1, len(places)), axis=0))


def first_unproven(
    model: RigidCups, patterns: Patterns, start: Array, end: Array, found: Found
) -> None:
    """A way to fail is ruled out for as long as the set is inside any one of its faces."""

    def reach(sets: Indices, faces: Array) -> Array:
        """Return (sets, faces) how far a set moves inside a face; infinite for all the way."""
        along = np.array([start[sets], end[sets]]) @ faces[:, :6].T
        excess = along[:, :, 0] + np.abs(along[:, :, 1:]).sum(axis=2) - faces[:, 6] - _ROUNDING
        return _crossings(*excess)

    everyone, switches = np.arange(len(end)), patterns.switches
    _keep_slip(model, reach(everyone, _faces(model.slip_rows, 1.0)), found)
    may_switch = np.isfinite(reach(everyone, _faces(switches, 1.0)))
    borders = np.split(patterns.pairs, patterns.pair_starts[1:-1])
    for switched, pairs in zip(patterns.switched, borders, strict=True):
        own = switched[: len(switches)]
        # The faces are those that model/grasp/rigid/ranges.py lists. `whole` rule the pattern out.
        never = _faces(_with_mean(switches[own]), 1.0)
        clearly_later = switches[pairs[:, 0]] - (1 - _TIE) * switches[pairs[:, 1]]
        whole = np.vstack([never, _faces(clearly_later, 0.0)])
        sets = everyone[may_switch[:, own].all(axis=1)]
        sets = sets[np.isfinite(reach(sets, whole)).all(axis=1)]
        rows = _margin_rows(model, switched[None] != (model.threshold < 0))[0]
        doubtful = np.isfinite(reach(sets, _faces(rows, 1.0)))
        for index in np.flatnonzero(doubtful.any(axis=0)):
            sooner = _faces(rows[index] - _with_mean(switches[~own]), 0.0)
            faces = np.vstack([_faces(rows[[index]], 1.0), whole, sooner])
            unproven = sets[doubtful[:, index]]
            reaches, cup = reach(unproven, faces), np.full(len(unproven), index % len(model.cups))
            _keep_earlier(found, unproven, reaches.max(axis=1), cup, faces[reaches.argmax(axis=1)])


def _with_mean(rows: Array) -> Array:
    return np.vstack([rows, rows.mean(axis=0)]) if len(rows) > 1 else rows
