"""benchmarks/random_cases.py runs many more seeds."""

from collections import Counter
from dataclasses import replace

import pytest
import random_elastic_jobs
from random_elastic_jobs import check_random_elastic_job

from suction_grasp_totp import retime


def test_random_elastic_jobs_hold_or_are_rightly_refused():
    # Seed 0 holds too, but costs more than these together.
    outcomes = Counter(map(check_random_elastic_job, range(1, 11)))
    assert outcomes["held with little to spare"] >= 2
    assert outcomes["held with little to spare"] + outcomes["held"] >= 8


def without_the_box(options):
    return {name: options[name] for name in options.keys() - {"gripper", "box", "active_cups"}}


def with_a_rigid_grasp(options):
    return options | {"gripper": replace(options["gripper"], load_model="linear")}


@pytest.mark.parametrize("changed", [without_the_box, with_a_rigid_grasp])
def test_a_retime_that_ignores_the_elastic_grasp_is_noticed(changed, monkeypatch):
    def ignoring(*arguments, **options):
        return retime(*arguments, **(changed(options) if "box" in options else options))

    monkeypatch.setattr(random_elastic_jobs, "retime", ignoring)
    with pytest.raises(AssertionError, match="of the suction"):
        check_random_elastic_job(6)
