"""The ``--plot`` flag. Matplotlib is loaded only when it is used."""

from __future__ import annotations

import io
from argparse import ArgumentParser
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...formats.locations import resolve
from ..flags.options import bad_option

if TYPE_CHECKING:
    from ...model.grasp.gripper import Gripper
    from ...trajectory.report import Report
    from ...trajectory.trajectory import Trajectory

_FORMATS = ("png", "svg", "pdf")


def add_plot_option(parser: ArgumentParser, shown: str = "limits and margins over time") -> None:
    """Declare the flag."""
    meaning = f"draw {shown}: .png, .svg or .pdf (needs Matplotlib)"
    parser.add_argument("--plot", metavar="IMAGE", help=meaning)


def plot_format(name: str) -> str:
    """Return the image format that a file's name asks for, or refuse a plot that cannot be made."""
    suffix = resolve(name).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise bad_option(f"--plot {name}: the name must end in .png, .svg or .pdf.", name)
    if find_spec("matplotlib") is None:
        raise bad_option("--plot needs Matplotlib: pip install matplotlib", name)
    return suffix


def render(name: str, trajectory: Trajectory, report: Report, gripper: Gripper | None) -> bytes:
    """Return the content of the image file `name`."""
    from .trajectory import draw

    stream = io.BytesIO()
    draw(trajectory, report, gripper).savefig(stream, format=plot_format(name), dpi=100)
    return stream.getvalue()
