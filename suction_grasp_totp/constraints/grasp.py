"""What the constraints of the rigid and the elastic grasp have in common."""

from __future__ import annotations

from typing import Any

from ..errors import ErrorCode, InfeasibleError
from ..model.payload import Grasp, PayloadDynamics
from ..solvers.time_scaling.problem import Cause
from .at_rest import place_in_words
from .constraint import Constraint, Cost

#: The cause of a failure in which the springs cannot keep the box upright.
TOPPLING = "toppling"


class GraspConstraint(Constraint):
    """Keeps every cup sealed and the box from slipping, with the gripper's safety factor."""

    kind, error_code, is_in_peak_usage = "grasp", ErrorCode.GRASP_INFEASIBLE, False

    def __init__(self, grasp: Grasp, dynamics: PayloadDynamics, milliseconds: float) -> None:
        """`milliseconds` is the work that the model adds for each of the solver's points."""
        self.grasp, self.dynamics = grasp, dynamics
        self.safety_factor = grasp.gripper.safety_factor
        self.cost = Cost(milliseconds / 1e3, f" on {len(grasp.model.suction)} cups")
        if grasp.box.is_uncertain:
            self.cost = Cost(
                (milliseconds + 0.4) / 1e3,
                f" for an uncertain box{self.cost.reason}",
                "Cover the box's ranges with the safety factor, use another model, split the path",
            )

    def cause(self, index: int) -> Cause:
        """Return one of the grasp model's causes as `limited_by` names it."""
        if index < len(self.grasp.gripper.cups):
            return Cause("cup", str(index))
        return Cause("slip", self.grasp.model.cause_name(index))

    def trajectory_fields(self) -> dict[str, Any]:
        """Return the fields of a `Trajectory` that say which grasp it was verified for."""
        return {
            "active_cups": tuple(self.grasp.model.active.tolist()),
            "load_model": self.grasp.gripper.load_model,
            "safety_factor": self.safety_factor,
        }

    def refusal_at_rest(
        self, failure: str, place: float, cause: str, max_load: float, shortfall: str
    ) -> InfeasibleError:
        """Return the error for a grasp that holds only `max_load` [kg] at a place of the path."""
        mass = self.grasp.box.mass
        return InfeasibleError(
            f"The grasp {failure}, {place_in_words(place)}: {_in_words(cause)}. The maximum load "
            f"there is {max_load:.4g} kg, and {shortfall}. Use more cups, a lighter box or another "
            "grasp." + (" Is the mass in grams?" if mass > 100 * max_load else ""),
            self.error_code,
            mass,
            path_position=place,
            cause=cause,
            max_load=max_load,
        )


def _in_words(cause: str) -> str:
    if cause == TOPPLING:
        return "the box topples on its cups, which are too soft to keep it upright"
    if cause.endswith("creep"):
        return f"{cause}s along the box"
    return f"{cause} loses suction" if cause[-1].isdigit() else f"the box slips ({cause})"
