from collections import Counter

from random_moves import check_random_move


def test_random_moves_keep_their_guarantees():
    """benchmarks/random_cases.py runs many more."""
    outcomes = Counter(map(check_random_move, [*range(14), 295, 484, 1017]))
    assert outcomes["resumed"] >= 5
    assert outcomes["stopped"] >= 1
