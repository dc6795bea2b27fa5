from collections import Counter

from random_moves import check_random_move


def test_random_moves_keep_their_guarantees():
    """`python -m benchmarks random_cases` runs many more."""
    outcomes = Counter(map(check_random_move, range(16)))
    assert outcomes["resumed"] >= 5
    assert outcomes["stopped"] >= 1
