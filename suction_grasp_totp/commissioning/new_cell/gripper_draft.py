"""A first gripper file: what the user knows as it is printed, and the rest as named estimates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...formats.yaml_file import BLANK
from ...model.grasp.gripper import Gripper
from ...model.grasp.gripper_keys import gripper_fields
from ...model.grasp.gripper_values import refusal
from ...model.grasp.plausibility import RIGID_RESERVE
from .commented_yaml import Entry, as_text, as_tree, note

ESTIMATE = "ESTIMATE: "
# On one maker's bellows, pressure times the lip's area is 2.2 to 3 times the listed suction, and
# shear is 0.5 to 0.6 of the pull-off force. We take the weak end of both.
_EFFECTIVE_AREA, _FRICTION = 1 / 3, 0.5
# A cup is taken to let go after half of its stroke. The tolerance then covers a spring that needs
# anything from 0.3 to 1.25 strokes, as a bellows is far stiffer while the vacuum holds it shut.
_STRETCH_IN_STROKES, _TOLERANCE = 0.5, 0.6
_RUBBER_DAMPING_TIME = 0.002  # s
_POROUS_FACTOR = 2.0


@dataclass(frozen=True, kw_only=True)
class GripperFacts:
    """What a user knows, in SI units. None is not known; the names are the gripper file's.

    Attributes:
        offset: The lips in `frame`, which are turned by `offset_rpy`.
        cups: The entries of the file's `cups`.
        mass: 0 if the URDF has it.
        stroke: How far a cup and its mount can stretch.
        porous: Whether the load leaks, as cardboard does.
    """

    frame: str
    offset: list[float]
    cups: list[dict[str, Any]]
    cup_diameter: float
    offset_rpy: list[float] | None = None
    pull_off_force: float | None = None
    shear_force: float | None = None
    vacuum: float | None = None
    rated_vacuum: float | None = None
    effective_diameter: float | None = None
    stroke: float | None = None
    mass: float | None = None
    center_of_mass: list[float] | None = None
    porous: bool = True
    safety_factor: float | None = None


class GripperDraft(NamedTuple):
    """A file's text, its gripper (weightless while the mass is blank), and its weak figures.

    Attributes:
        estimates: For each estimated key, what it rests on.
        blanks: The keys that the user has to fill in.
    """

    text: str
    gripper: Gripper
    estimates: dict[str, str]
    blanks: list[str]


def draft_gripper(facts: GripperFacts) -> GripperDraft:
    """Return the file, or refuse the facts as reading that file would."""
    entries = (*_mounting(facts), *_cup(facts))
    suction = _gripper(entries).cups[0].suction_force
    entries += (*_elasticity(facts.stroke, suction), _safety_factor(facts))
    heading = note(
        "Written by suction-totp init. Units are SI. Measure each ESTIMATE when you can."
    )
    estimates = {
        key: comment.removeprefix(ESTIMATE)
        for key, _, comment in entries
        if comment.startswith(ESTIMATE)
    }
    return GripperDraft(
        as_text([heading, Entry("gripper", entries)]),
        _gripper(entries),
        estimates,
        [entry.key for entry in entries if entry.value == BLANK],
    )


def _gripper(entries: tuple[Entry, ...]) -> Gripper:
    fields = as_tree(entries)
    if fields.get("mass") == BLANK:
        del fields["mass"], fields["center_of_mass"]
    return Gripper(**gripper_fields({"gripper": fields}))


def _mounting(facts: GripperFacts) -> Iterator[Entry]:
    from scipy.spatial.transform import Rotation  # slow to import, and --help needs none of it

    rpy = facts.offset_rpy or [0.0, 0.0, 0.0]
    yield Entry("frame", facts.frame, "the URDF link that carries the gripper")
    yield Entry(
        "offset",
        {"xyz": facts.offset, "rpy": rpy},
        "the cups' lips in that link, with +z towards the box",
    )
    if facts.mass == 0 and facts.center_of_mass is None:
        yield note("No mass: the URDF has it.")
        return
    yield Entry(
        "mass",
        BLANK if facts.mass is None else facts.mass,
        "kg: weigh all that the URDF lacks, from the flange to the lips",
    )
    if facts.center_of_mass is not None:
        yield Entry("center_of_mass", facts.center_of_mass, "m from the lips")
        return
    halfway = -Rotation.from_euler("xyz", rpy).inv().apply(facts.offset) / 2
    yield Entry(
        "center_of_mass",
        (halfway.round(4) + 0.0).tolist(),  # adding 0.0 turns -0.0 into 0.0
        f"{ESTIMATE}halfway from the lips to {facts.frame}",
    )


def _cup(facts: GripperFacts) -> Iterator[Entry]:
    yield Entry("cups", facts.cups, "their centres on the lip plane; rows run along x")
    yield Entry("cup_diameter", facts.cup_diameter, "m, of the lip")
    yield from _suction(facts)
    if facts.shear_force is None:
        why = "the least shear over pull-off of one maker's bellows; replace it with shear_force"
        yield Entry("friction", _FRICTION, ESTIMATE + why)
    else:
        yield Entry("shear_force", facts.shear_force, "N a cup, as printed")


def _suction(facts: GripperFacts) -> Iterator[Entry]:
    if facts.pull_off_force is None and facts.vacuum is None:
        raise refusal("Give the cup's pull-off force, or at least the vacuum.", None)
    prints_force = facts.pull_off_force is not None or facts.shear_force is not None
    if facts.rated_vacuum is not None and not prints_force:
        raise refusal("A rated vacuum is that of the printed forces. Give those too.", None)
    if facts.pull_off_force is not None:
        yield Entry("pull_off_force", facts.pull_off_force, "N a cup, as printed")
    if facts.vacuum is not None:
        yield Entry("vacuum", _kilopascals(facts.vacuum), "what you reach on your worst box")
    if facts.rated_vacuum is not None:
        yield Entry("rated_vacuum", _kilopascals(facts.rated_vacuum), "that of the printed forces")
    elif facts.vacuum is not None and prints_force:
        why = "the forces are taken to be printed for your vacuum; check the data sheet"
        yield Entry("rated_vacuum", _kilopascals(facts.vacuum), ESTIMATE + why)
    if facts.effective_diameter is not None:
        yield Entry("effective_diameter", facts.effective_diameter, "m, on which the vacuum acts")
    elif facts.pull_off_force is None:
        yield Entry(
            "effective_diameter",
            float(f"{facts.cup_diameter * math.sqrt(_EFFECTIVE_AREA):.3g}"),
            f"{ESTIMATE}a third of the lip's area, as on bellows; replace it with pull_off_force",
        )


def _kilopascals(depth: float) -> str:
    return f"-{depth / 1e3:.4g} kPa"


def _elasticity(stroke: float | None, suction: float) -> Iterator[Entry]:
    if stroke is None:
        yield note("No stroke was given, so there is no elasticity: the model sees no box rock.")
        return
    stretch, pull = _STRETCH_IN_STROKES * stroke, float(f"{suction:.3g}")
    springs = (
        Entry("pull", [[stretch, pull]], "stretch [m] and pull [N]: it lets go at half its stroke"),
        Entry("shear_stiffness", float(f"{pull / stretch:.3g}"), "N/m: as stiff as in pull"),
        Entry("damping_time", _RUBBER_DAMPING_TIME, "s: usual for rubber"),
        Entry("tolerance", _TOLERANCE, "wide, which costs time"),
    )
    why = f"from the stroke of {1e3 * stroke:g} mm; measure it with calibrate --shake"
    yield Entry("elasticity", springs, ESTIMATE + why)


def _safety_factor(facts: GripperFacts) -> Entry:
    if facts.safety_factor is not None:
        return Entry("safety_factor", facts.safety_factor, "as given")
    if facts.porous:
        why = "as vendors advise for porous loads such as cardboard"
        return Entry("safety_factor", _POROUS_FACTOR, why)
    if facts.stroke is None:
        return Entry("safety_factor", RIGID_RESERVE["linear"], "as the rocking is not modelled")
    return Entry("safety_factor", Gripper.safety_factor, "for airtight loads; cardboard needs 2")
