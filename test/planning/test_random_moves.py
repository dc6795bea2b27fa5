"""benchmarks/random_cases.py runs many more seeds."""

from collections import Counter

import pytest
import random_ends
import random_moves
import random_resumptions
from random_ends import check_random_ends
from random_moves import MOVING_ENDS, check_random_move
from random_resumptions import check_random_resumption

from suction_grasp_totp import ErrorCode, InvalidInputError, retime


def assert_few_unproven_refusals(outcomes):
    assert outcomes["moving end refused without proof"] <= 1, "too many refusals without proof"


def test_random_moves_keep_their_guarantees():
    outcomes = Counter(map(check_random_move, [*range(27), 295, 484, 1017]))
    assert outcomes["resumed"] >= 10
    assert outcomes["stopped"] >= 3
    assert_few_unproven_refusals(outcomes)


def test_moving_ends_that_are_known_to_be_possible_are_met():
    outcomes = Counter(map(check_random_ends, range(16)))
    for moving in ("start", "end", "start and end"):
        assert outcomes[f"met a moving {moving}"] >= 4


def test_a_slow_move_speeds_up_keeps_a_tighter_limit_or_stops_early():
    outcomes = Counter(map(check_random_resumption, range(18)))
    for outcome in ("sped up", "kept a tighter limit", "stopped early"):
        assert outcomes[outcome] >= 5


@pytest.mark.parametrize(
    ("check", "seed", "complaint"),
    [
        pytest.param(check_random_move, 0, "a witness", id="stop at full speed"),
        pytest.param(check_random_move, 35, "a witness", id="min_duration lifted"),
        pytest.param(check_random_resumption, 0, "a witness", id="scaling lifted"),
        pytest.param(check_random_resumption, 7, "velocity", id="tighter scaling"),
        pytest.param(check_random_resumption, 4, "tool speed", id="tighter tool speed"),
        pytest.param(check_random_resumption, 2, "a witness", id="stop of a slow move"),
    ],
)
def test_a_resume_that_returns_the_old_trajectory_is_noticed(check, seed, complaint, monkeypatch):
    for module in (random_moves, random_resumptions):
        monkeypatch.setattr(module, "resume", lambda robot, old, at, **options: old)
    with pytest.raises(AssertionError, match=complaint):
        check(seed)


@pytest.fixture
def refusing_moving_ends(monkeypatch):
    def refusing(*arguments, **options):
        if options.keys() & MOVING_ENDS:
            raise InvalidInputError("The motion cannot be absorbed.", ErrorCode.INVALID_PATH)
        return retime(*arguments, **options)

    for module in (random_moves, random_ends):
        monkeypatch.setattr(module, "retime", refusing)


@pytest.mark.usefixtures("refusing_moving_ends")
@pytest.mark.parametrize("seed", [4, 8, 9], ids=["start", "end", "both"])
def test_a_retime_that_refuses_every_moving_end_is_noticed(seed):
    with pytest.raises(AssertionError, match="refuses what is possible"):
        check_random_ends(seed)


@pytest.mark.usefixtures("refusing_moving_ends")
def test_and_so_is_the_number_of_its_refusals():
    outcomes = Counter(map(check_random_move, range(1, 10)))
    with pytest.raises(AssertionError, match="too many refusals"):
        assert_few_unproven_refusals(outcomes)
