"""A ROS graph that nothing else can hear, for the demo, the tests and the benchmarks."""

from __future__ import annotations

import os
import random
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import rclpy
import yaml
from ament_index_python import get_package_prefix
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import HistoryPolicy, QoSProfile

from ..example import example_dir
from .confinement import this_host_only

PACKAGE = "suction_grasp_totp"
TIMEOUT = 60.0  # s; reached only when something is broken
# People pick low numbers, and the ports of domains over 101 are Linux's ephemeral ones.
_DOMAINS = range(50, 102)


def example_parameters(gripper: str = "gripper_8.yaml") -> dict[str, Path]:
    """Return the retimer's parameters for the example cell, with one of its gripper files."""
    folder = example_dir()
    return {
        "urdf_file": folder / "robot.urdf",
        "joint_limits_file": folder / "joint_limits.yaml",
        "gripper_file": folder / gripper,
    }


class NodeProcess:
    """A node that runs as a process of its own."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str], log: Path) -> None:
        self._log = log
        with log.open("wb") as stream:
            self.process = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream
            )
        self.stopped = False

    @property
    def output(self) -> str:
        """What it has printed and logged."""
        return self._log.read_text(errors="replace")

    def wait(self) -> int:
        """Wait for it to end by itself, and return its exit status."""
        self.stopped = True
        return self.process.wait(TIMEOUT)

    def stop(self, number: int = signal.SIGINT) -> int:
        """Signal it, kill it if that is not enough, and return its exit status."""
        self.process.send_signal(number)
        try:
            return self.wait()
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


class LocalGraph(ExitStack):
    """A context manager: a domain of its own on this host, with a node to talk from.

    Leaving it stops every process that it started.

    Attributes:
        node: For publishers, subscriptions and clients. It spins only in `spin_until` and `call`.
        environment: Variables that put another process in this graph.
    """

    def __enter__(self) -> LocalGraph:
        for name, value in this_host_only().items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
        domain = self._reserve_domain()
        self._folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(domain),
            "ROS_LOG_DIR": str(self._folder),
        }
        self._processes: list[NodeProcess] = []
        self._clients: dict[str, Any] = {}
        context = rclpy.Context()
        context.init(args=[], domain_id=domain, initialize_logging=False)
        self.callback(context.try_shutdown)
        self.node = rclpy.create_node("client", context=context, enable_rosout=False)
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)
        return self

    def start(
        self,
        executable: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        namespace: str = "/",
        ros_args: Sequence[str] = (),
    ) -> NodeProcess:
        """Start one of this package's installed nodes. Parameter values may be paths."""
        program = Path(get_package_prefix(PACKAGE), "lib", PACKAGE, executable)
        command = [str(program), "--ros-args", "-r", f"__ns:={namespace}", *ros_args]
        stem = self._folder / f"{len(self._processes)}_{executable}"
        if parameters:
            values = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
            parameter_file = stem.with_suffix(".yaml")
            parameter_file.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
            command += ["--params-file", str(parameter_file)]
        process = NodeProcess(command, self.environment, stem.with_suffix(".log"))
        self._processes.append(process)
        self.callback(process.stop)
        return process

    def spin_until(self, done: Callable[[], object], timeout: float = TIMEOUT) -> None:
        """Spin `node` until `done()`. Raise, with the nodes' logs, on a timeout or a crash."""
        deadline = time.monotonic() + timeout
        while not done():
            for node in self._processes:
                if not node.stopped and node.process.poll() is not None:
                    raise RuntimeError(f"A node ended unexpectedly:\n{node.output}")
            if time.monotonic() > deadline:
                logs = "\n".join(node.output[-2000:] for node in self._processes)
                raise TimeoutError(f"Nothing came within {timeout:g} s. The nodes said:\n{logs}")
            self._executor.spin_once(timeout_sec=0.02)

    def client(self, service_type: Any, name: str) -> Any:
        """Return a client of a service, once that is there."""
        if name not in self._clients:
            keep_all = QoSProfile(history=HistoryPolicy.KEEP_ALL)
            self._clients[name] = self.node.create_client(service_type, name, qos_profile=keep_all)
        self.spin_until(self._clients[name].service_is_ready)
        return self._clients[name]

    def call(self, service_type: Any, name: str, request: Any) -> Any:
        """Wait for a service, call it and return the response."""
        future = self.client(service_type, name).call_async(request)
        self.spin_until(future.done)
        return future.result()

    def _reserve_domain(self) -> int:
        """An abstract socket's name is a host-wide lock that ends with its process."""
        lock = self.enter_context(socket.socket(socket.AF_UNIX))
        for domain in random.sample(_DOMAINS, len(_DOMAINS)):
            if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
                try:
                    lock.bind(f"\0{PACKAGE}/domain/{domain}")
                except OSError:
                    continue
                return domain
        raise RuntimeError(f"All ROS domains from {_DOMAINS[0]} to {_DOMAINS[-1]} are in use.")
