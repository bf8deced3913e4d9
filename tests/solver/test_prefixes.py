"""The enumeration itself, from the empty prefix and with no good tree to help it."""

import math
from itertools import product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mubpipe.solver.digraph._bounds import linear_branching
from mubpipe.solver.digraph._components import split_into_components
from mubpipe.solver.digraph._containment import containment_digraph
from mubpipe.solver.digraph._reduction import reduce_to_antichain
from mubpipe.solver.search._prefix import ANYWHERE, Incumbent, Prefix, Prices, no_stars, split
from mubpipe.solver.stars._cost import UncoveredPairs
from mubpipe.solver.stars._lagrangian import Lagrangian, restriction_of
from tests.solver import reference
from tests.solver.reference import matrices


def components_of(matrix):
    digraph = containment_digraph(matrix)
    matching = linear_branching(digraph)
    reduced = reduce_to_antichain(digraph, matching).digraph
    child, centre = reduced.arcs()
    merges = int((matching.parent < 0).sum()) - (reduced.groups - len(set(child.tolist())))
    barred = np.zeros(reduced.groups, dtype=bool)
    return split_into_components(reduced.bits, child, centre, merges, barred)[1:]


def branchings(component):
    """Each maximal branching within the limit on merges: its value, and its arcs in stars."""
    choices = (np.flatnonzero(component.child == u) for u in np.unique(component.child))
    for arcs in map(np.array, product(*choices)):
        parent = np.full(len(component.bits), -1)
        parent[component.child[arcs]] = component.centre[arcs]
        children = np.bincount(component.centre[arcs], minlength=len(parent)) + component.started
        if np.maximum(children - 1, 0).sum() <= component.merges:
            yield (
                component.value_of(parent),
                arcs,
                set(arcs[children[component.centre[arcs]] > 1].tolist()),
            )


def agrees(in_stars, guesses):
    return all((guess // 2 in in_stars) == (guess % 2 == 0) for guess in guesses)


def allowed(component, within, arcs, in_stars):
    """Whether a branching keeps to a restriction, read as the relaxation reads it."""
    placed = within.parent[component.child[arcs]] == component.centre[arcs]
    crowded = np.isin(arcs, list(in_stars))
    fed = np.isin(np.flatnonzero(within.needs_child), component.centre[arcs[~placed]])
    return (placed | within.open[arcs] & ~(within.alone[arcs] & crowded)).all() and fed.all()


def first_prefix(component):
    prices = Prices(np.zeros(len(component.bits)), no_stars())
    return Prefix((), 0, prices, {}, 0.0)


def expand(component, prefix, incumbent, deadline):
    return UncoveredPairs(component, component.members).expand(prefix, incumbent, deadline)


def no_tree(component):
    return Incumbent(component.bare_value + 1, ANYWHERE, np.full(len(component.bits), -1))


@given(matrices(most=8), st.integers(0, 999))
def test_prefixes_partition_the_branchings_and_bound_them(matrix, seed):
    random = np.random.default_rng(seed)
    for component in components_of(matrix)[1]:
        frontier = [()]
        for _ in range(12):
            guesses = frontier.pop(random.integers(len(frontier)))
            within = restriction_of(component, guesses)
            undecided = np.flatnonzero(within.open & ~within.alone)
            frontier += split(guesses, random.choice(undecided)) if len(undecided) else [guesses]
        restrictions = [restriction_of(component, guesses) for guesses in frontier]
        bounds = []
        for within in restrictions:
            relaxation = Lagrangian(component, within, first_prefix(component).prices, math.inf)
            for _ in range(4):
                relaxation.climb()
                relaxation.price()
            bounds.append(relaxation.bound)
        for value, arcs, in_stars in branchings(component):
            (owner,) = [i for i, each in enumerate(frontier) if agrees(in_stars, each)]
            keeps = [
                i for i, each in enumerate(restrictions) if allowed(component, each, arcs, in_stars)
            ]
            assert keeps == [owner]
            assert bounds[owner] <= value


@settings(max_examples=150)
@given(matrices())
def test_the_search_alone_finds_the_optimum(matrix):
    value, components = components_of(matrix)
    for component in components:
        best, stack = no_tree(component), [first_prefix(component)]
        while stack:
            best, children = expand(component, stack.pop(), best, math.inf)
            stack += children[::-1]
        assert best.guesses != ANYWHERE
        value += component.value_of(best.parent)
    assert value == reference.brute_force(matrix)


@settings(max_examples=40)
@given(matrices(most=7))
def test_guessing_to_the_end_and_completing_linearly_finds_the_optimum(matrix):
    """With no bound at all, only the limit on merges ends the enumeration."""
    value, components = components_of(matrix)
    for component in components:
        best, stack = no_tree(component), [()]
        while stack:
            guesses = stack.pop()
            assert sum(guess % 2 == 0 for guess in guesses) <= 2 * component.merges
            within = restriction_of(component, guesses)
            if len(undecided := np.flatnonzero(within.open & ~within.alone)):
                stack += split(guesses, undecided[0])
            else:
                leaf = first_prefix(component)._replace(guesses=guesses)
                best, children = expand(component, leaf, best, math.inf)
                assert not children
        value += best.value
    assert value == reference.brute_force(matrix)
