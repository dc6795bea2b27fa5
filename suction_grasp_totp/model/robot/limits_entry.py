"""One joint's entry in the joint-limits files, key by key."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from ...errors import ErrorCode, InvalidInputError
from ...validation import finite, suggestion
from .joint import Joint
from .urdf.limits import RATE_FIELDS, within_enforced
from .warnings import Doubt

_CODE = ErrorCode.INVALID_ROBOT
# The flag that each value needs.
_FLAG_OF = {
    **{f"max_{kind}": f"has_{kind}_limits" for kind in RATE_FIELDS},
    **{f"min_{kind}": f"has_{kind}_limits" for kind in ("velocity", "acceleration")},
    **dict.fromkeys(("soft_lower_limit", "soft_upper_limit"), "has_soft_limits"),
}
_KEYS = {
    *_FLAG_OF,
    *_FLAG_OF.values(),
    *("has_position_limits", "min_position", "max_position"),
    *("angle_wraparound", "k_position", "k_velocity"),
}
_LIMIT_WORD = re.compile(
    r"(^|_)(m(ax|in)|vel|acc|dec|jerk|effort|torque|force|speed|pos|lower|upper|limit|scal)", re.I
)
# Two files may round one figure differently.
_ROUNDING = 0.01

_IGNORED = (
    "The joint limits {} are not used: each needs a known name and its flag, such as "
    "has_jerk_limits: true."
)
_ONE_WAY = "The joint limits {} are not used: a joint must be able to move both ways."
_LOOSER = (
    "The limits file allows more than the URDF does: {}. If that is not meant, check the units "
    "(radians and metres, not degrees and millimetres), or remove the key."
)
_REMOVED = (
    "The limits file removes a limit that the URDF or an earlier file gives: {}. To keep it, "
    "delete that flag or change the files' order."
)


def names_a_limit(key: str) -> bool:
    """Whether a key that we do not know looks as if it were meant to limit the motion."""
    return bool(_LIMIT_WORD.search(key))


def apply_entries(from_urdf: Joint, entries: Sequence[Any]) -> Joint:
    """Return a joint with its entries from each file. A later key replaces an earlier one."""
    merged: dict[str, Any] = {}
    for entry in entries:
        merged |= _parse_keys(from_urdf, entry)
    # Only these two flags are ever false on purpose: to be rid of a placeholder.
    lifted = [kind for kind in ("effort", "position") if _flag(from_urdf, merged, kind) is False]
    joint = within_enforced(_with_range(_with_rates(from_urdf, merged), merged), lifted)
    doubts = [*_unused(joint, merged), *_loosened(from_urdf, joint)]
    # Generated files carry these flags, false, without meaning them.
    for kind in ("acceleration", "deceleration", "jerk"):
        flag = f"has_{kind}_limits"
        was_given = math.isfinite(getattr(from_urdf, kind)) or any(e.get(flag) for e in entries)
        if was_given and math.isinf(getattr(joint, kind)):
            doubts.append(Doubt(_REMOVED, f"{joint.name}.{flag}"))
    return replace(joint, doubts=(*joint.doubts, *doubts))


def _parse_keys(joint: Joint, entry: Any) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        raise InvalidInputError(
            f"The limits of {joint.name} must be keys such as `max_velocity`, not {entry!r}.",
            _CODE,
            entry,
        )
    for key in entry.keys() - _KEYS:
        # Other tools keep their own keys here, but a near miss would silently drop a limit.
        if get_close_matches(str(key), _KEYS, cutoff=0.8):
            meant = suggestion(f"max_{key}" if key in RATE_FIELDS else key, _KEYS)
            raise InvalidInputError(
                f"The limits of {joint.name} have the unknown key {key!r}.{meant}",
                _CODE,
                key,
            )
    return {str(key): value for key, value in entry.items()}


def _with_rates(joint: Joint, entry: Mapping[str, Any]) -> Joint:
    changes: dict[str, Any] = {}
    for kind, field in RATE_FIELDS.items():
        flag = _flag(joint, entry, kind)
        if flag is None:
            continue
        changes[field] = _bound(joint, entry, kind, getattr(joint, field)) if flag else math.inf
        if flag and f"min_{kind}" in entry and (least := _number(joint, entry, f"min_{kind}")) < 0:
            changes[field] = min(changes[field], -least)  # we limit both ways alike
    return replace(joint, **changes)


def _with_range(joint: Joint, entry: Mapping[str, Any]) -> Joint:
    def given(key: str, otherwise: float) -> float:
        return _number(joint, entry, key) if key in entry else otherwise

    lower, upper, gain = -math.inf, math.inf, math.inf
    if _flag(joint, entry, "position") is not False:
        lower, upper = given("min_position", joint.lower), given("max_position", joint.upper)
        gain = joint.soft_gain
    if _flag(joint, entry, "soft"):
        lower = max(lower, given("soft_lower_limit", lower))
        upper = min(upper, given("soft_upper_limit", upper))
        gain = given("k_position", gain) or math.inf
    if lower > upper:
        raise InvalidInputError(
            f"The position limits of {joint.name} run from {lower:g} down to {upper:g}. Correct "
            "min_position, max_position or the soft limits.",
            _CODE,
            (lower, upper),
        )
    source = (
        joint.range_source if (lower, upper) == (joint.lower, joint.upper) else "the limits file"
    )
    return replace(joint, lower=lower, upper=upper, range_source=source, soft_gain=gain)


def _unused(joint: Joint, entry: Mapping[str, Any]) -> Iterator[Doubt]:
    for key in entry:
        lacks_its_flag = key in _FLAG_OF and _FLAG_OF[key] not in entry
        if lacks_its_flag or (key not in _KEYS and names_a_limit(key)):
            yield Doubt(_IGNORED, f"{joint.name}.{key}")
    for key in ("min_velocity", "min_acceleration"):
        if key in entry and entry.get(_FLAG_OF[key]) and _number(joint, entry, key) >= 0:
            yield Doubt(_ONE_WAY, f"{joint.name}.{key}")


def _loosened(from_urdf: Joint, joint: Joint) -> Iterator[Doubt]:
    # Each key's field, and the direction in which it gets looser.
    keys = {f"max_{kind}": (field, 1) for kind, field in RATE_FIELDS.items()}
    keys |= {"min_position": ("lower", -1), "max_position": ("upper", 1)}
    for key, (field, sign) in keys.items():
        old, new = getattr(from_urdf, field), getattr(joint, field)
        if math.isfinite(new) and sign * (new - old) > _ROUNDING * max(abs(old), 0.1):
            yield Doubt(_LOOSER, f"{joint.name}.{key} {new:g} against {old:g}")


def _flag(joint: Joint, entry: Mapping[str, Any], kind: str) -> bool | None:
    flag = entry.get(f"has_{kind}_limits")
    if flag not in (None, True, False):
        raise InvalidInputError(
            f"has_{kind}_limits of {joint.name} must be true or false, not {flag!r}.", _CODE, flag
        )
    return None if flag is None else bool(flag)


def _number(joint: Joint, entry: Mapping[str, Any], key: str) -> float:
    value = entry[key]
    if isinstance(value, str):  # quoted in the file
        with suppress(ValueError):
            value = float(value)
    return (
        value if value in (math.inf, -math.inf) else finite(value, f"{joint.name}'s {key}", _CODE)
    )


def _bound(joint: Joint, entry: Mapping[str, Any], kind: str, from_urdf: float) -> float:
    key = f"max_{kind}"
    if key not in entry and math.isfinite(from_urdf):
        return from_urdf
    value = _number(joint, entry, key) if key in entry else 0.0
    if kind == "deceleration":  # Pilz writes it negative
        value = abs(value)
    if value <= 0:
        raise InvalidInputError(
            f"{joint.name} has has_{kind}_limits: true, so it needs a positive {key}; "
            f"it has {entry.get(key, 'none')}.",
            _CODE,
            entry.get(key),
        )
    return value
