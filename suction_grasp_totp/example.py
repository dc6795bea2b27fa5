"""The example cell: a robot, its grippers, and pick-and-place jobs with and without obstacles."""

from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .formats.locations import find_package
from .formats.yaml_file import read_yaml
from .io.path_file import read_path
from .model.grasp.box import Box


@dataclass(frozen=True, eq=False)
class Job:
    """One move of the example robot with the eight-cup gripper.

    Attributes:
        name: Two digits. Even jobs hold the box from the top, odd ones from the side.
        box: What is carried.
        reachable: Durations [s] known to be reachable; ``jobs.yaml`` explains the keys.
        joint_names: The columns of both paths.
        corners: A planner's waypoints [rad], shape (5, joints).
        dense: A smooth curve through them [rad], shape (200, joints).
    """

    name: str
    box: Box
    reachable: dict[str, float]
    joint_names: tuple[str, ...]
    corners: NDArray[np.float64]
    dense: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class PalletJob:
    """One move of the example robot from a conveyor into a slot on a pallet.

    Attributes:
        name: Two digits.
        box: What is carried, from the top.
        reachable: Durations [s] known to be reachable; ``pallet/jobs.yaml`` explains the keys.
        joint_names: The columns of the path.
        path: The taught waypoints [rad], shape (waypoints, joints).
        scene_file: The obstacles, for ``Scene.from_yaml``.
    """

    name: str
    box: Box
    reachable: dict[str, float]
    joint_names: tuple[str, ...]
    path: NDArray[np.float64]
    scene_file: Path


def example_dir() -> Path:
    """Return the folder of the example's files, in a wheel, a checkout or a colcon install."""
    package = Path(__file__).parent
    folders = [package / "config", package.resolve().parent / "config"]
    folders += [prefix / "share" / package.name / "config" for prefix in package.parents]
    for folder in folders:
        if (folder / "gripper_8.yaml").is_file():
            return folder
    return find_package(package.name, near=package) / "config"


def load_jobs() -> list[Job]:
    """Return the example's jobs, in order."""
    folder = example_dir()
    jobs = []
    for entry in read_yaml(folder / "jobs.yaml")["jobs"]:
        name = entry["name"]
        corners = read_path(folder / "jobs" / f"{name}_corners.csv")
        dense = read_path(folder / "jobs" / f"{name}_dense.csv")
        box = Box(size=tuple(entry["box"]["size"]), mass=entry["box"]["mass"])
        jobs.append(
            Job(
                name, box, entry["reachable"], dense.joint_names, corners.positions, dense.positions
            )
        )
    return jobs


def load_pallet_jobs() -> list[PalletJob]:
    """Return the example's palletising jobs, in order."""
    folder = example_dir() / "pallet"
    jobs = []
    for entry in read_yaml(folder / "jobs.yaml")["jobs"]:
        name = entry["name"]
        path = read_path(folder / f"{name}_path.csv")
        box = Box(size=tuple(entry["box"]["size"]), mass=entry["box"]["mass"])
        scene_file = folder / f"{name}_scene.yaml"
        jobs.append(
            PalletJob(name, box, entry["reachable"], path.joint_names, path.positions, scene_file)
        )
    return jobs


def package_version() -> str:
    """Return this package's version, from its manifest or, in a wheel, its metadata."""
    manifest = example_dir().parent / "package.xml"
    if manifest.is_file():
        return ElementTree.parse(manifest).findtext("version", "")
    return metadata.version(Path(__file__).parent.name)
