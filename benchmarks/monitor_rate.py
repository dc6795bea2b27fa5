"""Rate, latency and memory of grasp_monitor_node, pinned to one core, with eight cups.

    scripts/in-ros python -m benchmarks monitor_rate [--seconds 60] [--busy 1] [CASE ...]

Latency runs from a reading's publication to its state's arrival in this process, through DDS both
ways. `--busy` pins nothing, and runs that many endless loops beside the node. A reading is dropped
if no valid state comes for it; the node's own count is beside that. The readings are simulated.
Linux only.
"""

import argparse
import os
import struct
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from suction_grasp_totp.example import example_dir, load_jobs
from suction_grasp_totp.msg import GraspState
from suction_grasp_totp.ros.local_graph import LocalGraph, example_parameters
from suction_grasp_totp.ros.monitor.messages import fill_wrench

WARM_UP = 3.0  # s


class Case(NamedTuple):
    rate: float  # Hz
    with_tool: bool  # tool compensation, 500 Hz joint states, a filter and a marker subscriber
    gripper: str = "gripper_8.yaml"


CASES = {
    "plain": Case(1000, False),
    "tool": Case(1000, True),
    "overload": Case(10_000, False),
    "elastic": Case(1000, False, "gripper_elastic.yaml"),
}


def usage(pid):
    """Return a process's CPU time [s] and resident memory [MB]."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


class Feeder:
    """Publishes on schedule and takes the states without an executor, to leave CPU free."""

    def __init__(self, node, case):
        self.case = case
        self.readings = node.create_publisher(WrenchStamped, "wrench", 10)
        self.joints = node.create_publisher(JointState, "joint_states", 10)
        self.states = node.create_subscription(
            GraspState, "grasp_monitor/state", lambda _: None, 5000, raw=True
        )
        self.diagnostics = node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda _: None, 1
        )
        if case.with_tool:
            node.create_subscription(MarkerArray, "grasp_monitor/markers", lambda _: None, 1)
        job = load_jobs()[0]
        self.pose = JointState(name=job.joint_names, position=job.dense[0], velocity=[0.0] * 7)
        scatter = np.random.default_rng(0).normal(size=(1000, 6)) * [20, 20, 50, 3, 3, 1]
        self.loads = (scatter + np.array([0, 0, 200, 0, 0, 0])).tolist()

    def run(self, seconds):
        """Return the number of readings sent and each valid state's latency [s]."""
        reading, latencies, sent = WrenchStamped(), [], 0
        stamp = self.pose.header.stamp = reading.header.stamp
        due = start = time.monotonic()
        while (now := time.monotonic()) < start + seconds:
            if due > now:
                time.sleep(due - now)
            # After a stall of its own, a sensor would not send what it had missed in one burst.
            due = max(due, now - 0.002) + 1 / self.case.rate
            stamp.sec, stamp.nanosec = divmod(time.time_ns(), 10**9)
            if self.case.with_tool and sent % 2 == 0:
                self.joints.publish(self.pose)
            fill_wrench(reading.wrench, self.loads[sent % len(self.loads)])
            self.readings.publish(reading)
            sent += 1
            latencies += self.take()
        for _ in range(24):  # for the last states, and a diagnostic that has counted everything
            time.sleep(0.05)
            latencies += self.take()
        return sent, np.array(latencies)

    def reported_lost(self):
        array, _ = self.diagnostics.handle.take_message(DiagnosticArray, False)
        return next(int(x.value) for x in array.status[0].values if x.key == "lost_readings")

    def take(self):
        latencies = []
        while taken := self.states.handle.take_message(GraspState, True):
            data, info = taken
            # CDR: four bytes of encoding, the stamp, the frame's length and text, then `valid`.
            sec, nanosec, frame_length = struct.unpack_from("<iII", data, 4)
            if data[16 + frame_length]:
                latencies.append((info["received_timestamp"] - sec * 10**9 - nanosec) / 1e9)
        return latencies


def measure(case, seconds, cores, busy):
    with LocalGraph() as graph:
        parameters, sensor = example_parameters(case.gripper), []
        if case.with_tool:
            parameters["filter_cutoff"] = 100.0
            sensor = ["--params-file", str(example_dir() / "demo_params.yaml")]
        os.sched_setaffinity(0, cores if busy else cores[-1:])  # which the node's threads inherit
        pid = graph.start("grasp_monitor_node", parameters, ros_args=sensor).process.pid
        os.sched_setaffinity(0, cores if busy else cores[:-1] or cores)
        feeder = Feeder(graph.node, case)
        graph.spin_until(feeder.readings.get_subscription_count)
        for _ in range(busy):
            loop = graph.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            graph.callback(loop.kill)
        feeder.run(WARM_UP)
        lost_before = feeder.reported_lost()
        cpu_before, memory_before = usage(pid)
        sent, latencies = feeder.run(seconds)
        cpu_after, memory_after = usage(pid)
        reported = feeder.reported_lost() - lost_before
    cpu = cpu_after - cpu_before
    quantiles = " / ".join(f"{x:.1f}" for x in 1e3 * np.percentile(latencies, [50, 99, 100]))
    return (
        f"{sent / seconds:.0f} Hz | {len(latencies) / seconds:.0f} Hz | "
        f"{sent - len(latencies)} of {sent} | {reported} | {quantiles} ms | "
        f"{cpu / seconds:.0%} | {memory_before:.1f} to {memory_after:.1f} MB"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seconds", type=float, default=60.0, help="for each case")
    parser.add_argument("--busy", type=int, default=0, help="cores to keep busy")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"unknown cases: {', '.join(sorted(unknown))}")
    cores = sorted(os.sched_getaffinity(0))
    print(f"{len(cores)} cores, load average {os.getloadavg()[0]:.1f} at the start\n")
    print("| Case | Readings | States | Dropped | Reported |", end=" ")
    print("Latency: median / 99% / worst | CPU | Memory |")
    print("|---" * 8 + "|")
    for name in arguments.cases or CASES:
        row = measure(CASES[name], arguments.seconds, cores, arguments.busy)
        print(f"| {name} | {row} |", flush=True)
