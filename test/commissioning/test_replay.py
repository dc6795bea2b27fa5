"""`suction-totp replay`, on boxes that MuJoCo's rig holds or drops."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from simulated_wrist import DELAY, box_flags, cell_flags, logged, with_tool, write_table

from benchmarks.simulation.experiment import Experiment
from benchmarks.simulation.mounts import MOUNTS
from benchmarks.simulation.rig import Rig
from benchmarks.simulation.wrist_sensor import Log, felt_wrenches
from suction_grasp_totp.commissioning.recording.ring_down import ring_down

CELL = Experiment(MOUNTS["soft"], 1.1)
GRIPPER = with_tool(
    replace(CELL.gripper, elasticity=CELL.mount.data_sheet(0.2), load_model="elastic")
)
BEFORE = 1.0  # s of the log before the move


def carried(method):
    trial = CELL.trial(0, 0)
    box, move = trial.box.with_mass(20.0), CELL.plan(method, trial)
    rig = Rig(CELL.gripper, box if method == "none" else trial.box, CELL.mount)
    felt = felt_wrenches(rig, CELL.arm.follow(move))
    return SimpleNamespace(move=move, felt=felt, box=trial.box, dropped=rig.dropped)


@pytest.fixture(scope="module")
def held():
    return carried("elastic")


@pytest.fixture
def replayed(command, config_dir, tmp_path):
    def run(move, felt, *flags, subtracted=None):
        columns = logged(GRIPPER, move, felt, BEFORE, subtracted)
        table = write_table(tmp_path / "log.csv", move.joint_names, *columns)
        cell = cell_flags(tmp_path, config_dir, GRIPPER)
        code, out, err = command("replay", table, *cell, *flags)
        assert code in (0, 1), err
        return code, json.loads(out) if "--json" in flags else out

    return run


def only_between(felt, start, end):
    times = np.append(np.arange(-BEFORE, 0, 0.001), felt.times)
    wrenches = np.vstack([np.tile(felt.wrenches[0], (1000, 1)), felt.wrenches])
    return Log(times, wrenches * ((times > start) & (times < end))[:, None])


def test_a_drop_is_found_and_explained(replayed, tmp_path):
    case = carried("none")
    assert case.dropped
    gone = case.felt.times[np.flatnonzero(np.abs(case.felt.wrenches[:, 2]) > 20)[-1]]
    flags = [*box_flags(case.box), "--plot", tmp_path / "drop.svg", "--json"]
    code, answer = replayed(case.move, case.felt, *flags)
    (box,) = answer["boxes"]
    assert code == 1 and box["outcome"] == "lost" and box["last_margin"] < 0.05
    assert box["end"] == pytest.approx(BEFORE + gone + DELAY, abs=0.06)
    assert box["mass"] == pytest.approx(20, rel=0.05)
    assert any("not the" in warning for warning in answer["warnings"])
    assert "Lost at" in (tmp_path / "drop.svg").read_text()


def test_a_box_that_is_picked_and_released_is_not_lost(replayed, held):
    assert not held.dropped
    end = held.move.duration + 0.9
    code, answer = replayed(held.move, only_between(held.felt, -0.4, end), "--json")
    (box,) = answer["boxes"]
    assert code == 0 and box["outcome"] == "released"
    assert [box["start"], box["end"]] == pytest.approx([BEFORE - 0.4, BEFORE + end], abs=0.06)
    assert box["mass"] == pytest.approx(held.box.mass, rel=0.02)
    true = GRIPPER.assess(held.felt.wrenches[:: round(0.002 / held.felt.times[1])]).min_margin.min()
    assert box["min_margin"] == pytest.approx(true, abs=0.03)


def test_a_sensor_that_was_zeroed_with_the_box_on_is_found_out(replayed, held):
    zeroed = Log(held.felt.times, held.felt.wrenches - held.felt.wrenches[0])
    code, answer = replayed(held.move, zeroed, "--json")
    assert code == 0 and not answer["boxes"] and "zeroed" in answer["warnings"][0]
    (box,) = replayed(held.move, zeroed, *box_flags(held.box), "--json")[1]["boxes"]
    assert box["outcome"] == "held" and box["min_margin"] < 0.15


def test_a_payload_that_the_driver_subtracts_is_put_back(replayed, held):
    flags = [*box_flags(held.box), "--sensor-subtracts", "weight_and_inertia", "--json"]
    (box,) = replayed(held.move, held.felt, *flags, subtracted=held.box.body())[1]["boxes"]
    assert box["outcome"] == "held" and box["min_margin"] < 0.2
    assert box["mass"] == pytest.approx(held.box.mass, abs=1.1)  # the bias stays


def test_a_loss_with_margin_to_spare_points_at_the_vacuum(replayed, held):
    slow = held.move.slowed(3)
    times = np.arange(0, slow.duration, 0.01)
    hanging = Log(times, np.outer(times < slow.duration / 2, held.felt.wrenches[0] / 2))
    code, out = replayed(slow, hanging, "--sensor-sign", "load")
    assert code == 1 and "LOST" in out and "leak" in out


@pytest.mark.parametrize(("frequency", "ratio"), [(3.0, 0.007), (14.0, 0.05)])
def test_ring_down_matches_the_closed_form(frequency, ratio):
    rng, times = np.random.default_rng(0), np.arange(0, 4, 0.002)
    rate = 2 * np.pi * frequency
    swing = np.exp(-ratio * rate / np.sqrt(1 - ratio**2) * times) * np.sin(rate * times + 1)
    noise = 7 + rng.normal(0, 0.1, (len(times), 6))
    found = ring_down(times, noise + np.outer(swing, [0, 2, 0, 0.3, 0, 0]))
    assert found.frequency == pytest.approx(frequency, rel=0.005)
    assert found.damping_ratio == pytest.approx(ratio, rel=0.1)
    assert ring_down(times, noise) is None
