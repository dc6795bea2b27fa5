"""Time-optimal retiming of robot paths that keeps a suction grasp sealed.

Names load on first use, so a ROS client that imports only the messages loads no SciPy.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# Run from a checkout, this folder would hide the generated `msg` and `srv` of the installed one.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from .analysis.diagnosis import Diagnosis as Diagnosis
    from .analysis.diagnosis import Suggestion as Suggestion
    from .analysis.diagnosis import diagnose as diagnose
    from .analysis.l1_distribution import l1_distribution as l1_distribution
    from .analysis.max_load import LoadLimit as LoadLimit
    from .analysis.max_load import load_limit as load_limit
    from .analysis.max_load import max_load as max_load
    from .analysis.weak_stability import assess_weak as assess_weak
    from .commissioning.calibration import calibrate as calibrate
    from .commissioning.scoring import score as score
    from .commissioning.shake.fit import fit_elasticity as fit_elasticity
    from .commissioning.single_cup import friction_coefficients as friction_coefficients
    from .commissioning.single_cup import pull_off_forces as pull_off_forces
    from .constraints.constraint import Constraint as Constraint
    from .constraints.second_order import SecondOrderConstraint as SecondOrderConstraint
    from .constraints.verdict import Verdict as Verdict
    from .errors import ErrorCode as ErrorCode
    from .errors import InfeasibleError as InfeasibleError
    from .errors import InvalidInputError as InvalidInputError
    from .errors import RetimingError as RetimingError
    from .errors import SolverError as SolverError
    from .io.path_file import read_path as read_path
    from .io.path_file import write_path as write_path
    from .io.trajectory_file import read_trajectory as read_trajectory
    from .io.trajectory_file import write_trajectory as write_trajectory
    from .model.grasp.box import Box as Box
    from .model.grasp.cup import Compliance as Compliance
    from .model.grasp.cup import Cup as Cup
    from .model.grasp.elasticity import Elasticity as Elasticity
    from .model.grasp.gripper import Gripper as Gripper
    from .model.grasp.gripper_body import Offset as Offset
    from .model.grasp.model import GraspState as GraspState
    from .model.robot.robot import Robot as Robot
    from .model.scene.obstacle import Obstacle as Obstacle
    from .model.scene.scene import Scene as Scene
    from .monitoring.monitor import GraspMonitor as GraspMonitor
    from .monitoring.settings import MonitorSettings as MonitorSettings
    from .planning.check import check_trajectory as check_trajectory
    from .planning.resume import resume as resume
    from .planning.retime import retime as retime
    from .planning.retimer import Retimer as Retimer
    from .trajectory.playback import Playback as Playback
    from .trajectory.report import Report as Report
    from .trajectory.trajectory import LeastDistance as LeastDistance
    from .trajectory.trajectory import LimitSpan as LimitSpan
    from .trajectory.trajectory import Rocking as Rocking
    from .trajectory.trajectory import ToolMotion as ToolMotion
    from .trajectory.trajectory import Trajectory as Trajectory

_MODULE_OF = {
    "Box": "model.grasp.box",
    "Compliance": "model.grasp.cup",
    "Constraint": "constraints.constraint",
    "Cup": "model.grasp.cup",
    "Diagnosis": "analysis.diagnosis",
    "Elasticity": "model.grasp.elasticity",
    "ErrorCode": "errors",
    "GraspMonitor": "monitoring.monitor",
    "GraspState": "model.grasp.model",
    "Gripper": "model.grasp.gripper",
    "InfeasibleError": "errors",
    "InvalidInputError": "errors",
    "LeastDistance": "trajectory.trajectory",
    "LimitSpan": "trajectory.trajectory",
    "LoadLimit": "analysis.max_load",
    "MonitorSettings": "monitoring.settings",
    "Obstacle": "model.scene.obstacle",
    "Offset": "model.grasp.gripper_body",
    "Playback": "trajectory.playback",
    "Report": "trajectory.report",
    "Retimer": "planning.retimer",
    "RetimingError": "errors",
    "Robot": "model.robot.robot",
    "Rocking": "trajectory.trajectory",
    "Scene": "model.scene.scene",
    "SecondOrderConstraint": "constraints.second_order",
    "SolverError": "errors",
    "Suggestion": "analysis.diagnosis",
    "ToolMotion": "trajectory.trajectory",
    "Trajectory": "trajectory.trajectory",
    "Verdict": "constraints.verdict",
    "assess_weak": "analysis.weak_stability",
    "calibrate": "commissioning.calibration",
    "check_trajectory": "planning.check",
    "diagnose": "analysis.diagnosis",
    "fit_elasticity": "commissioning.shake.fit",
    "friction_coefficients": "commissioning.single_cup",
    "l1_distribution": "analysis.l1_distribution",
    "load_limit": "analysis.max_load",
    "max_load": "analysis.max_load",
    "pull_off_forces": "commissioning.single_cup",
    "read_path": "io.path_file",
    "read_trajectory": "io.trajectory_file",
    "resume": "planning.resume",
    "retime": "planning.retime",
    "score": "commissioning.scoring",
    "write_path": "io.path_file",
    "write_trajectory": "io.trajectory_file",
}

__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
