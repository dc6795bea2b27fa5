"""Tell lengths in millimetres from lengths in metres."""

from ...errors import ErrorCode, InvalidInputError
from ...validation import Array
from .shape import Shape

#: No obstacle is longer than this unless it is a sheet, and none is further from its frame [m].
LONGEST = 200.0
#: No obstacle is larger than this in all three directions [m].
THICKEST = 20.0
# A floor or a wall is at most this thick, and this wide [m].
_SHEET, _WIDEST_SHEET = 1.0, 1e4


def looks_like_millimetres(size: Array) -> bool:
    """Return whether the edges (3,) of a shape's bounding box are too long to be metres."""
    thickness = size.min()
    longest = _WIDEST_SHEET if thickness <= _SHEET else LONGEST
    return not (thickness <= THICKEST and size.max() <= longest)


def require_metres(shape: Shape, name: str, code: ErrorCode) -> None:
    """Raise InvalidInputError if a placed shape is too large or too far away to be in metres."""
    if looks_like_millimetres(shape.size):
        edges = " x ".join(f"{edge:.4g}" for edge in shape.size)
        cure = "Give metres." if shape.mesh is None else "Give metres, or add `scale: 0.001`."
        message = f"{name} measures {edges} m. Is it in millimetres? {cure}"
        raise InvalidInputError(message, code, shape.size.tolist())
    place = shape.pose[:3, 3]
    if not abs(place).max() <= LONGEST:
        raise InvalidInputError(
            f"{name} is at {place.tolist()}, over {LONGEST:g} m from its frame. Is that in "
            "millimetres? Give metres.",
            code,
            place.tolist(),
        )
