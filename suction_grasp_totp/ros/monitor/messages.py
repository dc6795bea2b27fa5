"""The monitor's verdicts as ROS messages."""

import math
from collections.abc import Sequence

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Wrench

from ...model.grasp.gripper import Gripper, lip_pose
from ...monitoring.health import Assessment, Diagnosis, Fault, Judgement
from ...monitoring.sensor import wrench_map
from ...msg import CupState, GraspState

_UNKNOWN_WRENCH = (math.nan,) * 6


def fill_wrench(message: Wrench, values: Sequence[float]) -> None:
    """Set a Wrench from the floats [fx, fy, fz, mx, my, mz]."""
    force, torque = message.force, message.torque
    force.x, force.y, force.z, torque.x, torque.y, torque.z = values


def wrench_values(message: Wrench) -> tuple[float, ...]:
    """Return a Wrench as [fx, fy, fz, mx, my, mz]."""
    force, torque = message.force, message.torque
    return force.x, force.y, force.z, torque.x, torque.y, torque.z


class StateWriter:
    """Refills one GraspState, because building a new one costs more than the grasp model does."""

    def __init__(self, gripper: Gripper) -> None:
        self._state = GraspState(cups=[CupState() for _ in gripper.cups])
        self._state.header.frame_id = gripper.frame
        # No TF frame lies on the lips of a gripper that has an offset.
        self._to_link = wrench_map(lip_pose(gripper))

    def write(self, verdict: Judgement, active_cups: Sequence[bool], stamp: Time) -> GraspState:
        """Return the message, which the next call overwrites."""
        state = self._state
        state.header.stamp = stamp
        state.valid = isinstance(verdict, Assessment)
        if isinstance(verdict, Fault):
            state.fault, state.message, state.weakest = int(verdict.kind), str(verdict), ""
            state.slip_margin = state.min_margin = -math.inf
            fill_wrench(state.wrench, _UNKNOWN_WRENCH)
            cups = [(_UNKNOWN_WRENCH, -math.inf, False)] * len(active_cups)
        else:
            grasp = verdict.grasp
            state.fault, state.message, state.weakest = GraspState.FAULT_NONE, "", verdict.weakest
            state.slip_margin, state.min_margin = grasp.slip_margin, grasp.min_margin
            fill_wrench(state.wrench, (self._to_link @ verdict.wrench).tolist())
            columns = (grasp.cup_wrenches, grasp.cup_margins, grasp.compressed)
            cups = list(zip(*(column.tolist() for column in columns), strict=True))
        for cup, (wrench, margin, compressed), on in zip(
            state.cups, cups, active_cups, strict=True
        ):
            fill_wrench(cup.wrench, wrench)
            cup.margin, cup.compressed, cup.active = margin, compressed, on
        return state


def diagnostic_status(
    diagnosis: Diagnosis, name: str, hardware_id: str, details: dict[str, str]
) -> DiagnosticStatus:
    """Return a diagnosis with its figures, followed by `details`."""
    verdict = diagnosis.verdict
    if isinstance(verdict, Fault):
        values = {"fault": verdict.kind.name}
    else:
        values = {
            "min_margin": f"{verdict.grasp.min_margin:.3f}",
            "slip_margin": f"{verdict.grasp.slip_margin:.3f}",
            "weakest": verdict.weakest,
        }
    return DiagnosticStatus(
        level=bytes([diagnosis.level]),
        name=name,
        message=diagnosis.message,
        hardware_id=hardware_id,
        values=[KeyValue(key=key, value=value) for key, value in (values | details).items()],
    )
