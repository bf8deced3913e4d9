"""Slow and obvious versions of what the analysis does, on sets."""

from collections import Counter
from functools import cache
from itertools import product

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mubpipe._patient import Patient


def matrices(samples=4, mutations=7):
    shapes = st.tuples(st.integers(2, samples), st.integers(3, mutations))
    return arrays(bool, shapes, elements=st.booleans(), fill=st.nothing())


def sets_of(rows):
    return tuple(frozenset(np.flatnonzero(row).tolist()) for row in rows)


def value_of(groups, parent, objective="rows"):
    uncovered = [
        len(group.difference(*(groups[u] for u, above in enumerate(parent) if above == v)))
        for v, group in enumerate(groups)
    ]
    return sum(uncovered) if objective == "rows" else np.count_nonzero(uncovered)


@cache
def all_optima(groups, objective="rows"):
    """The least value, and every maximal branching that has it."""
    choices = [[v for v, other in enumerate(groups) if group < other] or [-1] for group in groups]
    values = {tree: value_of(groups, tree, objective) for tree in product(*choices)}
    least = min(values.values())
    return least, [tree for tree, value in values.items() if value == least]


def least_over_fillings(values, objective="rows", min_support=1):
    unknown = np.isnan(values)
    states, least = values == 1, np.inf
    for filling in product([False, True], repeat=int(unknown.sum())):
        states[unknown] = filling
        counts = Counter(sets_of(states.T))
        groups = sorted((g for g in counts if g and counts[g] >= min_support), key=sorted)
        least = min(least, all_optima(tuple(groups), objective)[0])
    return least


def counted(alt_count, depth):
    """A patient with read counts. Depth -1 is a cell with no input row."""
    alt_count, depth = np.array(alt_count), np.array(depth)
    return Patient(
        patient_id="P",
        samples=[f"S{number}" for number in range(depth.shape[0])],
        mutations=[f"m{number}" for number in range(depth.shape[1])],
        values=np.abs(alt_count / np.where(depth == 0, np.nan, depth)),
        alt_count=alt_count,
        depth=depth,
    )
