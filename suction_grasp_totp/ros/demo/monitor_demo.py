"""Run the simulated cell, the monitor and the retimer, and print measured and planned margins."""

import sys
import textwrap
from typing import NamedTuple

import numpy as np

from ...example import example_dir
from ...msg import GraspState
from ...validation import Array
from ..conversions import stamp_seconds
from ..local_graph import TIMEOUT, LocalGraph, NodeProcess, example_parameters
from . import GRIPPER

_ROWS = 14
_BAR = 40  # characters for a margin of 1
# A pause between planned states that is longer than this separates two moves [s].
_GAP = 0.5
_MIN_READINGS = 50
_QUEUE_DEPTH = 2000


class Recording(NamedTuple):
    """The worst margins (n,) of one move, at the `times` (n,) [s] that the monitor assessed."""

    times: Array
    planned: Array
    measured: Array


def start_cell(graph: LocalGraph, gripper: str = GRIPPER) -> NodeProcess:
    """Start what demo.launch.py does, and return the simulated cell's process."""
    files, sensor = example_parameters(gripper), example_dir() / "demo_params.yaml"
    graph.start("retimer_node", files)
    graph.start("grasp_monitor_node", files, ros_args=["--params-file", str(sensor)])
    return graph.start("simulated_cell_node", {"gripper": gripper})


def record_move(graph: LocalGraph, namespace: str = "") -> Recording:
    """Listen to a running simulated cell until the monitor has followed one move."""
    measured: dict[float, float] = {}
    moves: list[list[tuple[float, float]]] = []

    def on_state(state: GraspState) -> None:
        if state.valid:
            measured[stamp_seconds(state.header.stamp)] = state.min_margin

    def on_plan(state: GraspState) -> None:
        stamp = stamp_seconds(state.header.stamp)
        if not moves or stamp - moves[-1][-1][0] > _GAP:
            moves.append([])
        moves[-1].append((stamp, state.min_margin))

    def followed() -> list[tuple[float, float, float]]:
        move = moves[-2] if len(moves) > 1 else []  # the last is still under way
        rows = [(t - move[0][0], margin, measured[t]) for t, margin in move if t in measured]
        return rows if len(rows) >= _MIN_READINGS else []

    topics = {"grasp_monitor/state": on_state, "simulated_cell/planned_state": on_plan}
    subscriptions = [
        graph.node.create_subscription(GraspState, f"{namespace}/{topic}", callback, _QUEUE_DEPTH)
        for topic, callback in topics.items()
    ]
    graph.spin_until(followed, timeout=3 * TIMEOUT)  # a busy computer plays the cell slowly
    for subscription in subscriptions:
        graph.node.destroy_subscription(subscription)
    return Recording(*np.transpose(followed()))


def format_recording(recording: Recording) -> list[str]:
    """Return a table with a bar for the measured margin, and a line on the agreement."""
    lines = ["  time [s]   plan  monitor  0" + "1".rjust(_BAR)]
    for index in np.linspace(0, len(recording.times) - 1, _ROWS).astype(int):
        time, planned, measured = (float(column[index]) for column in recording)
        bar = "#" * round(_BAR * max(measured, 0))
        lines.append(f"  {time:8.2f} {planned:6.2f} {measured:8.2f}  |{bar}")
    median, most = np.percentile(np.abs(recording.measured - recording.planned), [50, 95])
    lines.append(
        f"\nOver {len(recording.times)} readings the two differ by {median:.3f} at the median, "
        f"and by less than {most:.3f} in 95%."
    )
    return lines


def main() -> int:
    """Run the demo and return the exit status."""
    print("Starting grasp_monitor_node, retimer_node and a simulated arm and force/torque sensor,")
    print("whose readings include the box's rocking, the tool, a bias and noise.", flush=True)
    with LocalGraph() as graph:
        cell = start_cell(graph)
        recording = record_move(graph)
        for line in cell.output.splitlines():
            if "Waiting" not in line:
                print(textwrap.indent(textwrap.fill(line.partition("]: ")[2] or line, 96), "  "))
    print("\nThe worst margin along the move, as planned and as the monitor reads it:\n")
    print(*format_recording(recording), sep="\n")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
