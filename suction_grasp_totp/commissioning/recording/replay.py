"""Find each box in a recording, how well it was held, and whether it was lost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.grasp.box import Body
from ...model.grasp.gripper import Gripper
from ...model.grasp.model import first_state
from ...monitoring.health import Assessment
from ...progress import checkpoint
from ...validation import Array, Mask
from .ring_down import RingDown
from .wrist import WristMotion, averaged, runs

_WINDOW, _LONG_WINDOW = 0.1, 1.0  # s over which the load is weighed
_BRIEFEST = 0.25  # s: a swing may unload the cups for less, and a knock may load them
_LIGHTEST = 0.2  # kg
# Less than this share of the heaviest load, or of the tool, is taken for an error of the sensor.
_EMPTY_SHARE = 0.15
_TARE_TIME = 0.2  # s on each side of a moment, over which the bias is averaged
_MAX_TARE = 30.0  # N: a greater reading is a load, not a bias
# A gripper that goes on for this far [m] within this time [s] has not left the box on a support.
_GIVE, _STOPPING = 0.03, 0.25
# Margins that mean a fall even at rest, and that explain one, within this time [s] before it.
_AT_LIMIT, _NEAR_LIMIT, _LEAD_UP = 0.05, 0.15, 0.3
_LEAST_PUSH = 10.0  # (m/s²)², a tenth of gravity's square: near free fall nothing is weighed
_BATCH = 5000  # readings


@dataclass(frozen=True)
class Carry:
    """One box, from `start` to `end` [s].

    Attributes:
        outcome: "lost", "released" with the arm at rest, or still "held" when the log ends.
        mass: As weighed along the way [kg].
        min_margin: The worst, at `time` [s], of the `weakest` cup or slip mode.
        last_margin: The worst of the moments before the end.
        speed: Of the lips at the end [m/s].
        ring_down: How it swung in a rest, if it did.
    """

    start: float
    end: float
    outcome: str
    mass: float
    min_margin: float
    time: float
    weakest: str
    last_margin: float
    speed: float
    ring_down: RingDown | None

    @property
    def is_overloaded(self) -> bool:
        """Whether the grasp was near its limit just before the end."""
        return self.last_margin < _NEAR_LIMIT


@dataclass(frozen=True, eq=False)
class Replay:
    """A recording of n readings, as the grasp model sees it. Margins have no safety factor.

    Attributes:
        wrenches: (n, 6) on the box, without the tool and the bias.
        bias: (6,) as found at `tared_at` [s], which is None if the gripper is never seen empty.
        weightless: The mass [kg] of a load that the sensor was zeroed with, by its inertia; or 0.
        masses: (n,) what hangs on the cups [kg].
        cup_margins: (n, cups), the lesser of seal and creep, and `slip_margins` (n,).
    """

    wrenches: Array
    bias: Array
    tared_at: float | None
    weightless: float
    masses: Array
    cup_margins: Array
    slip_margins: Array
    carries: tuple[Carry, ...]


def replay(
    gripper: Gripper,
    motion: WristMotion,
    wrenches: Array,
    active_cups: tuple[bool, ...] | None = None,
    tare: float | None = None,
    box: Body | None = None,
) -> Replay:
    """Judge `wrenches` (n, 6) [N, N m], which are on whatever box there is, and hold a bias.

    They are in the gripper frame, at the `motion`'s times, and without the tool's own part.

    Args:
        tare: When the gripper is empty [s]. None: at the log's start or end, if it seems so.
        box: What was carried. It stands in for a weight that the sensor was zeroed with.
    """
    times, tool = motion.times, gripper.mass
    weightless = _weightless_mass(motion, wrenches, tool) if tare is None else 0.0
    if tare is None and not weightless:
        tare = _empty_end(motion, wrenches, tool)
    bias = np.zeros(6) if tare is None else wrenches[_around(times, tare)].mean(axis=0)
    if weightless and box is not None:
        bias = (wrenches - motion.wrenches(box))[_around(times, times[0])].mean(axis=0)
    wrenches = wrenches - bias
    masses = _weighed(motion, wrenches, _WINDOW)
    cups, slip = margins(gripper, wrenches, active_cups)
    least = np.minimum(cups.min(axis=1), slip)

    def carry(start: int, end: int) -> Carry:
        worst, last = start + int(least[start:end].argmin()), end - 1
        state = first_state(gripper.assess(wrenches[[worst]], active_cups))
        last_margin = least[max(start, np.searchsorted(times, times[last] - _LEAD_UP)) : end].min()
        lost = last_margin < _AT_LIMIT or not _stops(motion, last)
        outcome = "lost" if lost else "released"
        return Carry(
            start=float(times[start]),
            end=float(times[last]),
            outcome="held" if end == len(times) else outcome,
            mass=float(np.median(masses[start:end])),
            min_margin=float(least[worst]),
            time=float(times[worst]),
            weakest=Assessment(wrenches[worst], state).weakest,
            last_margin=float(last_margin),
            speed=float(motion.speeds[last]),
            ring_down=motion.ringing(wrenches, slice(start, end)),
        )

    held = [] if weightless and box is None else _held_runs(motion, wrenches, masses, tool)
    carries = tuple(carry(*run) for run in held)
    return Replay(wrenches, bias, tare, weightless, masses, cups, slip, carries)


def margins(
    gripper: Gripper, wrenches: Array, active_cups: tuple[bool, ...] | None
) -> tuple[Array, Array]:
    """Return each cup's margin (n, cups) and the slip margin (n,) under wrenches (n, 6)."""
    cups, slip = [], []
    for start in range(0, len(wrenches), _BATCH):
        checkpoint("judging", start / len(wrenches))
        state = gripper.assess(wrenches[start : start + _BATCH], active_cups)
        creep = state.cup_margins if state.creep_margins is None else state.creep_margins
        cups.append(np.minimum(state.cup_margins, creep))
        slip.append(state.slip_margin)
    return np.vstack(cups), np.concatenate(slip)


def _weighed(motion: WristMotion, wrenches: Array, window: float) -> Array:
    """Return (n,) the mass [kg] that explains the force within `window` [s] of each time."""
    # By least squares on force = mass * push, where push is the acceleration less gravity.
    push = motion.terms[:, :3]
    along = averaged(motion.times, (wrenches[:, :3] * push).sum(axis=1), window)
    square = averaged(motion.times, (push * push).sum(axis=1), window)
    return np.asarray(along / np.maximum(square, _LEAST_PUSH))


def _least_mass(heaviest: float, tool: float) -> float:
    """Return the lightest load that counts as a box [kg]."""
    return max(_LIGHTEST, _EMPTY_SHARE * max(tool, heaviest))


def _empty_end(motion: WristMotion, wrenches: Array, tool: float) -> float | None:
    """Return the log's start or end [s], if the load is small there and clearly more elsewhere."""
    times, gravity = motion.times, float(np.linalg.norm(motion.upward[0]))
    masses = _weighed(motion, wrenches, _BRIEFEST)
    # Over a longer window, in which a box that swings is no heavier.
    heaviest = float(_weighed(motion, wrenches, _LONG_WINDOW).max())
    ends = {float(times[i]): float(masses[_around(times, times[i])].mean()) for i in (0, -1)}
    resting = [time for time in ends if not motion.moving[_around(times, time)].any()]
    time = min(resting or ends, key=lambda end: ends[end])
    is_lighter = heaviest - ends[time] > max(_least_mass(0.0, tool), ends[time])
    return time if is_lighter and gravity * ends[time] < _MAX_TARE else None


def _weightless_mass(motion: WristMotion, wrenches: Array, tool: float) -> float:
    """Return the mass [kg] of a load that is there all along, and shows no weight at first."""
    mass, first = motion.inertial_mass(wrenches), _weighed(motion, wrenches, _BRIEFEST)[0]
    if mass <= max(_least_mass(0.0, tool), 2 * first):
        return 0.0
    return mass if motion.load_change(wrenches, mass) is None else 0.0


def _around(times: Array, time: float) -> Mask:
    """Return (n,) the readings of a tare at `time` [s], or nearest to it."""
    distances = np.abs(times - time)
    return np.asarray(distances <= distances.min() + _TARE_TIME)


def _held_runs(
    motion: WristMotion, wrenches: Array, masses: Array, tool: float
) -> list[tuple[int, int]]:
    """Return the first reading of each carried box, and the one after its last."""
    times = motion.times
    held = masses > _least_mass(float(_weighed(motion, wrenches, _LONG_WINDOW).max()), tool)
    for start, end in runs(~held):  # bridge the brief gaps within a carry
        if start and end < len(times) and times[end] - times[start] < _BRIEFEST:
            held[start:end] = True
    found, sharp = [], _weighed(motion, wrenches, _WINDOW / 10)
    for start, end in runs(held):
        if times[end - 1] - times[start] >= _BRIEFEST:
            if end < len(times):  # the window has blurred the end
                half = np.median(masses[start:end]) / 2
                end = start + 1 + int(np.flatnonzero(sharp[start:end] >= half).max(initial=0))
            found.append((start, end))
    return found


def _stops(motion: WristMotion, index: int) -> bool:
    """Tell whether the gripper comes to rest about where it is at a reading."""
    end = int(np.searchsorted(motion.times, motion.times[index] + _STOPPING)) + 1
    times, speeds = motion.times[index:end], motion.speeds[index:end]
    travel = np.cumsum(speeds * np.diff(times, prepend=times[0]))
    return bool(travel[-1] < _GIVE or (travel[~motion.moving[index:end]] < _GIVE).any())
