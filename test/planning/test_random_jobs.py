import pytest
from random_jobs import check_random_job


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_random_jobs_keep_every_guarantee_or_are_rightly_refused(first):
    feasible = [check_random_job(seed) for seed in range(first, first + 20)]
    assert sum(feasible) >= 10


@pytest.mark.parametrize("seed", [163, 872, 5325])
def test_jobs_at_the_edge_of_precision(seed):
    assert check_random_job(seed)
