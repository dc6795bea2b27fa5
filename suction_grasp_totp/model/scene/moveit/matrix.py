"""The pairs that an AllowedCollisionMatrix lets touch."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from ..shape import ANYTHING, CARRIED_BOX, GRIPPER
from ..values import label, mapping, refusal
from .geometry import sequence

_NAME = "allowed_collision_matrix"
_KEYS = ("entry_names", "entry_values", "default_entry_names", "default_entry_values")


def allowed_pairs(value: Any, others: Iterable[str]) -> list[tuple[str, str]]:
    """Return the pairs that may touch. `others` are the scene's names outside the matrix.

    As in MoveIt, an entry outranks the defaults, and a default of false outranks one of true.
    """
    fields = mapping(value or {}, _NAME, _KEYS)
    given, rows, default_names, flags = (sequence(fields.get(key), key) for key in _KEYS)
    names = [label(name, "each of entry_names") for name in given]
    table = [_flags(row.get("enabled") if isinstance(row, dict) else row) for row in rows]
    if {len(table), *map(len, table)} != {len(names)} or len(flags) != len(default_names):
        raise refusal(f"{_NAME} needs one row, column or default value for each name.", _NAME)
    pairs = []
    for i, j in combinations(range(len(names)), 2):
        if table[i][j] != table[j][i]:
            pair = names[i], names[j]
            raise refusal(f"{_NAME} both allows and forbids {' and '.join(pair)}.", pair)
        if table[i][j]:
            pairs.append((names[i], names[j]))
    default_names = [label(name, "each of default_entry_names") for name in default_names]
    defaults = dict(zip(default_names, _flags(flags), strict=True))
    known = dict.fromkeys([*names, *defaults, *others, CARRIED_BOX, GRIPPER])
    for name in (name for name, is_allowed in defaults.items() if is_allowed):
        entries = dict(zip(names, table[names.index(name)], strict=True)) if name in names else {}
        barred = {other for other, flag in (defaults | entries).items() if not flag} - {name}
        # "*" has no exceptions, so name the rest. A link that the file never names stays checked.
        partners = [x for x in known if x not in barred and x != name] if barred else [ANYTHING]
        pairs += [(name, other) for other in partners]
    return pairs


def flag(value: Any, name: str) -> bool:
    """Return a message's boolean, which ROS 1 may write as 0 or 1."""
    if value not in (True, False):
        raise refusal(f"{name} must be true or false, not {value!r:.60}.", value)
    return bool(value)


def _flags(row: Any) -> list[bool]:
    return [flag(value, f"each value of {_NAME}") for value in sequence(row, f"a row of {_NAME}")]
