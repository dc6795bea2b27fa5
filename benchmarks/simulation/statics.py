"""Pull, shear, peel and twist a box off a gripper that stands still.

`python -m benchmarks statics` prints the loads beside each margin's prediction.
"""

from dataclasses import replace

import numpy as np

from suction_grasp_totp import Box, Gripper, assess_weak

from .layouts import make_gripper
from .mounts import MOUNTS, Mount
from .report import table
from .rig import Rig

_DIAGONAL = 0.5**0.5
#: Unit loads on the box, [fx, fy, fz, mx, my, mz] about the gripper frame's origin.
LOADS = {
    "pull": (0, 0, 1, 0, 0, 0),
    "pull 5 mm off centre": (0, 0, 1, 0, -0.005, 0),
    "shear along x": (1, 0, 0, 0, 0, 0),
    "shear at 45°": (_DIAGONAL, _DIAGONAL, 0, 0, 0, 0),
    "peel about x": (0, 0, 0, 1, 0, 0),
    "peel about y": (0, 0, 0, 0, 1, 0),
    "peel at 45°": (0, 0, 0, _DIAGONAL, _DIAGONAL, 0),
    "twist": (0, 0, 0, 0, 0, 1),
}
#: A layout, and which of its cups are on.
CASES = {
    "All cups": ("eight", None),
    "Cups 0, 1 and 4 off": ("eight", [i not in (0, 1, 4) for i in range(8)]),
    "Mixed cups": ("mixed", None),
}
# Light, so that it moves as soon as it can. The load acts at its centre of mass.
_PLATE = Box(size=(0.4, 0.3, 0.02), mass=2.0, center=(0.0, 0.0, 0.0))
# The load grows by a factor between looks, and a result is late by the time the box takes to go.
# So a quick try finds roughly where, and a second one slows down at a share of that.
_QUICK_RISE, _SLOW_RISE = 1.02, 1.001
_NEARLY = 0.65
_SIZES = np.geomspace(1, 5000, 40_000)  # N or N m, 0.02% apart


def breaking_load(gripper: Gripper, load, mount: Mount, active_cups=None) -> float:
    """Raise a unit `load` (6,) without gravity until the box is lost; return its size [N, N m]."""
    load = np.asarray(load, dtype=float)
    is_force = load[:3].any()

    def lost_at(slowly_from: float) -> float:
        rig = Rig(gripper, _PLATE, mount, active_cups)
        rig.model.opt.gravity[:] = 0.0
        size = 0.1 * min(c.suction_force * (1 if is_force else c.radius) for c in gripper.cups)
        while not rig.dropped:
            size *= _QUICK_RISE if size < slowly_from else _SLOW_RISE
            rig.box.xfrc_applied[:] = size * load
            rig.advance()
        return size

    return lost_at(slowly_from=_NEARLY * lost_at(slowly_from=np.inf))


def predicted_loads(gripper: Gripper, load, active_cups=None) -> dict[str, float]:
    """Return the size of a unit `load` at which each margin first fails; infinite if none does."""
    wrenches = -np.outer(_SIZES, load)  # the cups oppose the load
    linear = replace(gripper, load_model="linear").assess(wrenches, active_cups)
    adjusted = replace(gripper, load_model="adjusted").assess(wrenches, active_cups)
    margins = {
        "cup, linear": linear.cup_margins.min(axis=1),
        "cup, adjusted": adjusted.cup_margins.min(axis=1),
        "slide": linear.slide_margin,
        "rectangle twist": linear.rectangle_twist_margin,
        "cup twist": linear.cup_twist_margin,
        "weak": assess_weak(gripper, wrenches, active_cups).min_margin,
    }
    return {name: _SIZES[margin < 0].min(initial=np.inf) for name, margin in margins.items()}


def main() -> None:
    """Print a table for each case."""
    for case, (layout, active_cups) in CASES.items():
        gripper, rows = make_gripper(layout), []
        for name, load in LOADS.items():
            sizes = {
                mount: breaking_load(gripper, load, MOUNTS[mount], active_cups) for mount in MOUNTS
            } | predicted_loads(gripper, load, active_cups)
            unit, digits = ("N", 0) if any(load[:3]) else ("N·m", 1)
            cells = {k: f"{v:.{digits}f}" if v < np.inf else "–" for k, v in sizes.items()}
            rows.append({case: f"{name} [{unit}]", **cells})
        print(table(rows), end="\n\n", flush=True)
