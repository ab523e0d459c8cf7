import numpy as np
import pytest

from schemas.arrays import order_by


@pytest.mark.parametrize("rows", [0, 5, 3000])
@pytest.mark.parametrize("span", [3, 2**31, 2**63 - 1])
def test_the_order_is_that_of_lexsort_however_far_apart_the_numbers_lie(rows, span):
    roll = np.random.default_rng(rows)
    columns = [roll.choice(roll.integers(-span, span, 4), rows) for _ in range(4)]
    columns.insert(2, roll.choice([0.5, -np.inf, 7.25], rows))
    assert order_by(*columns).tolist() == np.lexsort(columns[::-1]).tolist()
