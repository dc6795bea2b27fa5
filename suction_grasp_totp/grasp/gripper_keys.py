"""The keys of a gripper file. This checks names and types; `Gripper` checks the physics."""

import math
from collections.abc import Sequence
from typing import Any

from ..errors import ErrorCode, InvalidInputError
from ..validation import suggestion
from .cup import Compliance, Cup
from .elasticity import Elasticity

# A file without `format` is format 1 for ever. A later format must say so, and is refused here
# by its number before any of its keys can be mistaken for a misspelling.
FORMAT = 1

_GRIPPER_KEYS = (
    "format",
    "frame",
    "cup_radius",
    "suction_force",
    "friction",
    "safety_factor",
    "load_model",
    "compliance",
    "elasticity",
    "cups",
)
_COMPLIANCE_KEYS = ("normal", "compressed", "compressed_above")
_CUP_KEYS = ("position", "radius", "suction_force", "elasticity")
_ELASTICITY_KEYS = ("pull", "shear_stiffness", "damping_time", "tolerance")
_TILT_KEYS = ("tilt", "orientation", "rotation", "rpy", "quaternion", "normal", "axis", "direction")


def gripper_fields(document: Any) -> dict[str, Any]:
    """Return the arguments of `Gripper` that a parsed file gives."""
    section = document.get("gripper") if isinstance(document, dict) else None
    if isinstance(section, dict) and section.get("format", FORMAT) != FORMAT:
        raise _refusal(
            f"gripper.format is {section['format']!r:.40}, but this release reads format "
            f"{FORMAT}. Update suction_grasp_totp.",
            section["format"],
        )
    if section is None and isinstance(document, dict) and "cups" in document:
        raise _refusal("the keys must be indented under a line 'gripper:'.", list(document))
    _mapping(document, "the file", ("gripper",), required=("gripper",))
    fields = _mapping(section, "gripper", _GRIPPER_KEYS, required=("frame", "friction", "cups"))
    if not isinstance(fields["cups"], list):
        raise _refusal("cups must be a list of '- position: [x, y]'.", fields["cups"])
    options: dict[str, Any] = {}
    if "compliance" in fields:
        options["compliance"] = _compliance(fields["compliance"])
    if "elasticity" in fields:
        options["elasticity"] = _elasticity(fields["elasticity"], {})
    if "safety_factor" in fields:
        options["safety_factor"] = _number(fields["safety_factor"], "safety_factor")
    if "load_model" in fields:
        options["load_model"] = _text(fields["load_model"], "load_model")
    return dict(
        frame=_text(fields["frame"], "frame"),
        cups=tuple(_cup(entry, index, fields) for index, entry in enumerate(fields["cups"])),
        friction=_number(fields["friction"], "friction"),
        **options,
    )


def _cup(entry: Any, index: int, shared: dict[str, Any]) -> Cup:
    name = f"cup {index}"
    for key in _TILT_KEYS:
        if isinstance(entry, dict) and key in entry:
            raise _refusal(
                f"{name} has '{key}', but the model has no tilted cups: every cup lies in the lip "
                "plane and faces +z. If all are tilted alike, tilt the frame in the URDF.",
                key,
            )
    fields = _mapping(entry, name, _CUP_KEYS, required=("position",))

    def own_or_shared(key: str, shared_key: str) -> float:
        if key in fields:
            return _number(fields[key], f"the {key} of {name}")
        if shared_key in shared:
            return _number(shared[shared_key], shared_key)
        raise _refusal(f"{name} has no {key}. Give it one, or give gripper.{shared_key}.", key)

    given = fields["position"]
    is_flat = isinstance(given, list) and len(given) == 2
    position = _vector([*given, 0.0] if is_flat else given, f"the position of {name}")
    radius = own_or_shared("radius", "cup_radius")
    suction_force = own_or_shared("suction_force", "suction_force")
    try:
        elasticity = None
        if "elasticity" in fields:
            elasticity = _elasticity(fields["elasticity"], shared.get("elasticity", {}))
        return Cup(position, radius, suction_force, elasticity)
    except InvalidInputError as error:
        raise InvalidInputError(f"{name}: {error}", error.code, error.value) from None


def _compliance(entry: Any) -> Compliance:
    options: dict[str, Any] = {}
    for key, value in _mapping(entry, "compliance", _COMPLIANCE_KEYS, required=()).items():
        read = _number if key == "compressed_above" else _vector
        options[key] = read(value, f"compliance.{key}")
    return Compliance(**options)


def _elasticity(entry: Any, shared: dict[str, Any]) -> Elasticity:
    """A cup's entry takes the keys that it leaves out from the gripper's, `shared`."""
    fields = shared | _mapping(entry, "elasticity", _ELASTICITY_KEYS, required=())
    _mapping(fields, "elasticity", _ELASTICITY_KEYS, required=_ELASTICITY_KEYS[:3])
    return Elasticity(**{key: _numbers(fields[key], f"elasticity.{key}") for key in fields})


def _numbers(value: Any, name: str) -> Any:
    """Return a number, or lists of them however they are nested."""
    if isinstance(value, list):
        return [_numbers(each, name) for each in value]
    return _number(value, name)


def _mapping(value: Any, name: str, keys: Sequence[str], required: Sequence[str]) -> dict[str, Any]:
    known = ", ".join(keys)
    if not isinstance(value, dict):
        raise _refusal(f"{name} must be a mapping with the keys {known}.", value)
    for key in value:
        if key not in keys:
            cure = suggestion(key.lower(), keys) or f" Its keys are {known}."
            raise _refusal(f"{name} has an unknown key {key!r:.60}.{cure}", key)
    for key in required:
        if key not in value:
            raise _refusal(f"{name} lacks the key '{key}'.", key)
    return value


def _number(value: Any, name: str) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise _refusal(
        f"{name} must be a finite number in SI units, with a decimal point and no unit after it, "
        f"not {value!r:.60}.",
        value,
    )


def _vector(value: Any, name: str) -> tuple[float, float, float]:
    if not isinstance(value, list) or len(value) != 3:
        raise _refusal(f"{name} must be [x, y, z], with decimal points, not {value!r:.60}.", value)
    x, y, z = (_number(component, f"each part of {name}") for component in value)
    return x, y, z


def _text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise _refusal(f"{name} must be text, not {value!r:.60}. Put it in quotes.", value)
    return value.strip()


def _refusal(problem: str, value: object) -> InvalidInputError:
    return InvalidInputError(problem, ErrorCode.INVALID_GRIPPER, value)
