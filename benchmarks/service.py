"""What the service costs over the library, and whether the node lasts under load.

    scripts/in-ros python -m benchmarks service [--requests 5000] [--clients 4]

Exits with 1 if a target is missed. Run it on a quiet machine.
"""

import argparse
import gc
import re
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from suction_grasp_totp import Gripper, Robot, retime
from suction_grasp_totp.example import load_jobs
from suction_grasp_totp.msg import ErrorCode
from suction_grasp_totp.ros.conversions import box_to_message, path_to_message
from suction_grasp_totp.ros.local_graph import LocalGraph, example_parameters
from suction_grasp_totp.srv import MaxLoad, RetimeTrajectory

RETIME, MAX_LOAD = "/suction_retimer/retime", "/suction_retimer/max_load"
MAX_OVERHEAD = 5.0  # ms
MAX_MEMORY = 300.0  # MB
MAX_GROWTH = 5.0  # MB over the last 80% of the requests: allocators settle, they do not stand still
REPEATS = 7
FRESH_NODES = 7
DISCOVERY = 0.5  # s: a client sees the service before DDS has told the service of the client
PENDING_PER_CLIENT = 5
TOLERANCES = {"corners": 0.01, "dense": 0.002}

FILES = example_parameters()
ROBOT = Robot.from_urdf(FILES["urdf_file"], FILES["joint_limits_file"])
GRIPPER = Gripper.from_yaml(FILES["gripper_file"])
JOBS = load_jobs()


def request_for(job, kind):
    path = path_to_message(job.joint_names, getattr(job, kind))
    box = box_to_message(job.box)
    return RetimeTrajectory.Request(path=path, box=box, path_tolerance=TOLERANCES[kind])


def library_ms(job, kind):
    waypoints, tolerance = getattr(job, kind), TOLERANCES[kind]
    start = time.perf_counter()
    retime(
        ROBOT, job.joint_names, waypoints, gripper=GRIPPER, box=job.box, path_tolerance=tolerance
    )
    return 1e3 * (time.perf_counter() - start)


def service_ms(graph, job, kind):
    """From handing over a request to holding the response as Python objects."""
    request = request_for(job, kind)
    graph.client(RetimeTrajectory, RETIME)
    start = time.perf_counter()
    response = graph.call(RetimeTrajectory, RETIME, request)
    elapsed = 1e3 * (time.perf_counter() - start)
    if not response.success:
        sys.exit(f"Job {job.name} was refused: {response.message}")
    return elapsed


def round_trips():
    """Print the overhead for each kind of path, and return whether all are within the target."""
    print(f"{'ms':<24}{'library':>9}{'service':>9}{'overhead':>10}{'worst job':>11}")
    overheads = []

    def report(label, pairs):
        library, service = np.transpose(pairs)
        extra = service - library
        row = f"{np.median(library):>9.1f}{np.median(service):>9.1f}{np.median(extra):>10.1f}"
        print(f"{label:<24}{row}{extra.max():>11.1f}", flush=True)
        overheads.append(np.median(extra))

    with LocalGraph() as graph:
        graph.start("retimer_node", FILES)
        for kind in TOLERANCES:
            runs = [
                [(library_ms(job, kind), service_ms(graph, job, kind)) for job in JOBS]
                for _ in range(REPEATS)
            ]
            report(f"{kind} ({len(getattr(JOBS[0], kind))} waypoints)", np.median(runs, axis=0))
    for kind in TOLERANCES:
        firsts = []
        for job in JOBS[:FRESH_NODES]:
            with LocalGraph() as graph:
                graph.start("retimer_node", FILES)
                graph.client(RetimeTrajectory, RETIME)
                time.sleep(DISCOVERY)
                first = service_ms(graph, job, kind)
                firsts.append((np.median([library_ms(job, kind) for _ in range(REPEATS)]), first))
        report(f"first request, {kind}", firsts)
    return max(overheads) <= MAX_OVERHEAD


def behind_a_long_one():
    """Print what a short request takes while the node works on 500 laps."""
    job = JOBS[0]
    long = request_for(job, "corners")
    long.path = path_to_message(job.joint_names, np.vstack([job.corners] * 500))
    with LocalGraph() as graph:
        graph.start("retimer_node", FILES)
        alone = [service_ms(graph, job, "corners") for _ in range(REPEATS)]
        pending, passing = graph.client(RetimeTrajectory, RETIME).call_async(long), []
        while not pending.done():
            time.sleep(0.1)
            passing.append(service_ms(graph, job, "corners"))
    print(
        f"\nA request of {np.median(alone):.0f} ms took {np.median(passing):.0f} ms at the median "
        f"and {max(passing):.0f} ms at worst, in {len(passing)} calls beside a long one."
    )


def mixed_request(random, timed):
    """Return a kind, a request that differs from all others, and a test of its response."""
    job = JOBS[random.integers(len(JOBS))]
    kind = random.choice(["corners", "dense", "cups", "no box", "heavy", "malformed", "max_load"])
    request = request_for(job, "dense" if kind == "dense" else "corners")
    request.box.mass = mass = job.box.mass * random.uniform(0.3, 1)
    if kind == "max_load":
        request = MaxLoad.Request(trajectory=timed, box=request.box)
        return kind, request, lambda response: response.success and response.max_load > 0
    if kind == "heavy":
        request.box.mass = 500 + mass
        return kind, request, lambda response: response.error_code == ErrorCode.GRASP_INFEASIBLE
    if kind == "malformed":
        request.path.joint_names[0] = name = f"joint_{mass}"
        return kind, request, lambda response: not response.success and name in response.message
    if kind == "no box":
        request, mass = RetimeTrajectory.Request(path=request.path, no_box=True), 0
    if kind == "cups":
        request.active_cups = (random.permutation(len(GRIPPER.cups)) >= 2).tolist()
        request.box.mass = mass = mass / 4
    return kind, request, lambda response: response.success and response.box_mass == mass


def memory_mb(node, field):
    status = Path(f"/proc/{node.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+) kB", status)[1]) * 1024 / 1e6


def under_load(total, client_count):
    """Keep several clients' requests pending until `total` are answered; a lost one times out."""
    random, kinds, wrong, memory = np.random.default_rng(0), Counter(), 0, []
    with LocalGraph() as graph:
        node = graph.start("retimer_node", FILES)
        timed = graph.call(RetimeTrajectory, RETIME, request_for(JOBS[0], "corners")).trajectory
        clients = [
            {
                service.Request: graph.node.create_client(service, name)
                for service, name in ((RetimeTrajectory, RETIME), (MaxLoad, MAX_LOAD))
            }
            for _ in range(client_count)
        ]
        graph.spin_until(lambda: all(c.service_is_ready() for s in clients for c in s.values()))
        pending, start = {}, time.perf_counter()
        while len(memory) < total:
            busy = Counter(client for client, _ in pending.values())
            client = min(range(client_count), key=busy.__getitem__)
            if kinds.total() < total and busy[client] < PENDING_PER_CLIENT:
                kind, request, is_right = mixed_request(random, timed)
                kinds[str(kind)] += 1
                pending[clients[client][type(request)].call_async(request)] = client, is_right
                continue
            graph.spin_until(lambda: any(future.done() for future in pending))
            for future in [future for future in pending if future.done()]:
                if not pending.pop(future)[1](future.result()):
                    wrong += 1
                    print(f"Unexpected answer: {future.result().message}")
                memory.append(memory_mb(node, "VmRSS"))
        elapsed, peak = time.perf_counter() - start, memory_mb(node, "VmHWM")
    fifths = [float(np.median(part)) for part in np.array_split(memory, 5)]
    print(f"\n{total} requests from {client_count} clients in {elapsed:.0f} s: {dict(kinds)}")
    print(f"answered {len(memory)}, wrongly {wrong}")
    print(f"memory by fifths {', '.join(f'{mb:.1f}' for mb in fifths)} MB; peak {peak:.1f} MB")
    return wrong == 0 and peak < MAX_MEMORY and fifths[-1] - fifths[0] < MAX_GROWTH


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--requests", type=int, default=5000, help="for the load run")
    parser.add_argument("--clients", type=int, default=4)
    args = parser.parse_args()
    if args.requests < 5 or args.clients < 1:
        parser.error("it takes at least 5 requests and 1 client")
    gc.freeze()  # as in the node
    met = [round_trips(), under_load(args.requests, args.clients)]
    behind_a_long_one()
    print("All targets are met." if all(met) else "A target is missed.")
    return 0 if all(met) else 1
