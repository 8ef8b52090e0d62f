"""The pattern of the split matrices' factors."""

import numpy as np
import pytest

from fhbvm_gen.codegen.elimination import factors_of


def chain(m):
    return [(i, j) for i in range(m) for j in range(max(i - 1, 0), min(i + 2, m))]


@pytest.mark.parametrize(("m", "density"), [(3, 0.2), (12, 0.1), (30, 0.1), (30, 0.5)])
def test_the_pattern_holds_every_entry_of_the_true_factors(m, density):
    rng = np.random.default_rng(m)
    jacobian = rng.uniform(1, 2, (m, m)) * (rng.random((m, m)) < density)
    places = [tuple(place) for place in np.argwhere(jacobian).tolist()]
    factors = factors_of(m, places, np.inf)
    order = np.argsort(factors.rank)
    matrix = (3 * m * np.eye(m) - jacobian)[np.ix_(order, order)]
    for k in range(m):
        matrix[k + 1 :, k + 1 :] -= np.outer(matrix[k + 1 :, k] / matrix[k, k], matrix[k, k + 1 :])
    for k, state in enumerate(order):
        lower, upper = (range(*ends[2 * k : 2 * k + 2]) for ends in (factors.lower, factors.upper))
        row = {factors.column[place]: factors.entry[place] for place in (*lower, *upper)}
        assert set(order[matrix[k] != 0]) <= set(row) and factors.column[upper[0]] == state
        assert list(row) == sorted(row, key=factors.rank.__getitem__)
        for column, entry in row.items():
            assert places[entry] == (state, column) if jacobian[state, column] else entry == -1


def test_a_shuffled_chain_and_a_star_get_no_fill():
    name = np.random.default_rng(0).permutation(200).tolist()
    star = [(i, i) for i in range(200)] + [pair for i in range(1, 200) for pair in ((0, i), (i, 0))]
    for places in ([(name[i], name[j]) for i, j in chain(200)], star):
        assert len(factors_of(200, places, np.inf).column) == len(places)


def test_factors_that_take_too_many_products_are_given_up():
    assert factors_of(100, chain(100), 99) is not None and factors_of(100, chain(100), 98) is None
