"""The simulated rig against hand calculations."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from suction_grasp_totp import Box, Compliance, Cup

pytest.importorskip("mujoco", reason="the drop simulation needs it: pip install mujoco")

from benchmarks.simulation.arm import Motion, then_standing
from benchmarks.simulation.carrying import carry, holds_at_rest, peak_seal_load
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.rig import LOOK_INTERVAL, Rig
from benchmarks.simulation.scene import BOX_DOFS, CUP_DOFS, CUP_MASS, STANDARD
from benchmarks.simulation.statics import LOADS, breaking_load

FIRM, SOFT = MOUNTS["firm"], MOUNTS["soft"]
CUP_SUCTION = 118.6  # N
SUCTION = 8 * CUP_SUCTION
# From the middle [m]. A lip at the distance d is on average r² / 4d farther out than that.
CUP_DISTANCES = np.hypot([0.12, 0.04], 0.05)
STEP = STANDARD.time_step
FACING_DOWN = np.array([0, 0, 1, 0, 1, 0, 0], dtype=float)
FACING_SIDEWAYS = np.array([0, 0, 1, 0.5**0.5, 0.5**0.5, 0, 0])
PLATE = Box(size=(0.4, 0.3, 0.02), mass=2.0, center=(0, 0, 0))


def box_of(mass):
    return Box(size=(0.4, 0.3, 0.2), mass=mass)


def with_one_cup(gripper):
    return replace(gripper, cups=(Cup((0, 0, 0), 0.03, CUP_SUCTION),))


def weightless(gripper, box, mount):
    rig = Rig(gripper, box, mount)
    rig.model.opt.gravity[:] = 0
    return rig


def raised_by(heights):
    poses = np.tile(FACING_DOWN, (len(heights), 1))
    poses[:, 2] += heights
    return poses


@pytest.mark.parametrize(
    ("load", "by_hand"),
    [
        ("pull", SUCTION),
        ("shear at 45°", 0.7 * SUCTION),
        ("twist", 0.7 * SUCTION * np.mean(CUP_DISTANCES + 0.03**2 / (4 * CUP_DISTANCES))),
    ],
)
def test_static_strength_is_suction_and_coulomb_friction(gripper, load, by_hand):
    assert breaking_load(gripper, LOADS[load], FIRM) == pytest.approx(by_hand, rel=0.04)


@pytest.mark.parametrize(("degrees", "share"), [(0, 1), (22.5, np.cos(np.pi / 8)), (45, 1)])
def test_a_lip_tips_over_a_circle_not_a_diamond(gripper, degrees, share):
    """Pulled at r / 2, a lip that reaches `share` r holds ψ / (1 + 0.5 / share).

    The diamond reaches 0.71 r at 45°, which is 12% weaker. Between two beads the lip is a chord.
    """
    angle = np.radians(degrees)
    load = (0, 0, 1, 0.015 * np.cos(angle), 0.015 * np.sin(angle), 0)
    pull = breaking_load(with_one_cup(gripper), load, FIRM)
    assert pull == pytest.approx(CUP_SUCTION / (1 + 0.5 / share), rel=0.04)


@pytest.mark.parametrize(
    ("mount", "pull", "stretch", "shear_stiffness"),
    [
        ("firm", 59.3, 0.001, 59300),
        ("bottoming", 47.19, 0.000222, 11860),
        ("bottoming", 82.9, 0.003233, 11860),
        # The measured table, from its first pose, with its forces times 118.6 / 26.8.
        ("bellows", 14.9 * 4.425, 0.001, 5300 * 4.425),
        ("bellows", 22.1 * 4.425, 0.003, 1700 * 4.425),
        ("bellows", 25.1 * 4.425, 0.006, 1300 * 4.425),
    ],
)
def test_a_cup_follows_its_curve(gripper, mount, pull, stretch, shear_stiffness):
    rig, shear = weightless(with_one_cup(gripper), PLATE, MOUNTS[mount]), 1.0
    for share in np.minimum(np.linspace(0, 3, 400), 1):
        rig.box.xfrc_applied[:3] = share * shear, 0, share * pull
        for dofs in (BOX_DOFS, CUP_DOFS):
            rig.data.qvel[dofs] *= 0.9
        rig.advance()
    assert rig.data.joint("stretch0").qpos[0] == pytest.approx(stretch, rel=0.01)
    assert shear / rig.data.joint("shift_x0").qpos[0] == pytest.approx(shear_stiffness, rel=0.02)


@pytest.mark.parametrize(("stiffness", "damping"), [(1, 1), (0.8, 2)])
def test_a_box_bounces_and_dies_down_as_a_mass_on_a_spring(gripper, stiffness, damping):
    rig = weightless(gripper, box_of(15), SOFT.scaled(stiffness, damping))
    rig.box.xfrc_applied[2] = 100
    speeds = []
    for _ in range(250):
        rig.advance()
        speeds.append(rig.data.qvel[2])
    speeds = np.array(speeds)
    crests = 1 + np.flatnonzero((speeds[1:-1] > speeds[:-2]) & (speeds[1:-1] > speeds[2:]))
    span = (crests[-1] - crests[0]) * LOOK_INTERVAL
    frequency = np.sqrt(8 * 11860 * stiffness / (15 + 8 * CUP_MASS))  # rad/s, with no armature
    assert 2 * np.pi * (len(crests) - 1) / span == pytest.approx(frequency, rel=0.03)
    decay = np.log(speeds[crests[0]] / speeds[crests[-1]]) / span
    assert decay == pytest.approx(0.002 * damping * frequency**2 / 2, rel=0.06)


def test_simulation_ignores_the_model_settings(gripper):
    other = replace(gripper, compliance=Compliance((3, 1, 9)), load_model=None, safety_factor=4)
    motion = then_standing(FACING_SIDEWAYS[None])
    first, second = (peak_seal_load(g, box_of(10), FIRM, motion, 0.01) for g in (gripper, other))
    assert first == second


def test_an_opened_seal_stays_open(gripper):
    rig = weightless(gripper, box_of(20), FIRM)
    rig.box.xfrc_applied[4] = 100  # N m, well over what it takes
    for _ in range(200):
        rig.advance()
        if rig.leaked:
            break
    opened = rig.data.ctrl == 0
    assert 0 < opened.sum() < 8
    rig.box.xfrc_applied[:] = [0, 0, -500, 0, 0, 0]  # press it back on
    for _ in range(50):
        rig.advance()
    assert not rig.data.ctrl[opened].any()


@pytest.mark.parametrize(("share", "dropped"), [(0.95, False), (1.05, True)])
def test_a_lift_drops_the_box_when_newton_says(gripper, share, dropped):
    mass, frequency = 40.0, 8.0  # kg, rad/s
    peak = share * SUCTION / mass - 9.81
    times = np.arange(0, 2 * np.pi / frequency, STEP)
    # Twice the integral of peak (1 - cos(frequency t)) / 2.
    heights = peak / 2 * (times**2 / 2 + (np.cos(frequency * times) - 1) / frequency**2)
    assert carry(gripper, box_of(mass), FIRM, Motion(raised_by(heights))).dropped == dropped


def test_a_box_can_fall_after_the_arm_has_stopped(gripper):
    """A jump of 7 mm stretches soft cups 70% of the way, and the weight has taken 41%."""
    motion = then_standing(raised_by(0.0035 * (1 - np.cos(np.linspace(0, np.pi, 12)))))
    moving = motion._replace(poses=motion.poses[:2])
    assert not carry(gripper, box_of(40), SOFT, moving).dropped
    assert carry(gripper, box_of(40), SOFT, motion).dropped


@pytest.mark.parametrize(("mass", "holds"), [(93, True), (100, False)])
def test_at_rest_the_cups_hold_their_suction(gripper, mass, holds):
    assert holds_at_rest(gripper, box_of(mass), FIRM, Motion(FACING_DOWN[None])) == holds


def test_a_steady_lift_off_a_support_overshoots_by_hand(gripper):
    """The cups take the weight at speed v, which then swings the box by v / ω."""
    mass, speed, stiffness = 20.0, 0.1, 8 * 11860
    motion = Motion(raised_by(speed * np.arange(0, 0.2, STEP)))
    peak = peak_seal_load(
        gripper, box_of(mass), SOFT.scaled(1, 0.01), motion, 0.19, start="support"
    )
    by_hand = mass * 9.81 + speed * np.sqrt(stiffness * mass)
    assert peak * SUCTION == pytest.approx(by_hand, rel=0.03)


@pytest.mark.parametrize("pose", [FACING_DOWN, FACING_SIDEWAYS], ids=["top", "side"])
def test_the_floor_bears_the_box_and_never_rams_it(gripper, pose):
    poses = np.tile(pose, (600, 1))
    poses[:, 2] -= 0.01 * (1 - np.cos(np.linspace(0, np.pi, 600)))
    rig = Rig(gripper, box_of(15), FIRM, start="support")
    loads = [np.abs(rig.spring_loads()).max() for _ in rig.play(Motion(poses))]
    assert loads[0] < 0.02 * CUP_SUCTION
    assert max(loads) < 0.2 * CUP_SUCTION  # rammed, it would be ten times the suction
    assert rig.floor.dip == pytest.approx(0.02)


def test_the_floor_is_gone_once_the_box_has_left_it(gripper):
    phases = np.linspace(0, 2 * np.pi, 1200)
    heights = np.interp(phases, [0, np.pi, 2 * np.pi], [0.02, 0.02, 0.04]) * (1 - np.cos(phases))
    rig = Rig(gripper, box_of(15), FIRM, start="support")
    for _ in islice(rig.play(Motion(raised_by(heights))), len(phases) - 2):
        pass
    assert rig.floor.cleared
    assert rig.seal_loads().sum() > 15 * 9.81  # back at its start, and hanging
