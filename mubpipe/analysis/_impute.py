"""Filling the unknown cells so as to minimise the value, starting from a guess.

Only the mutations that the guess could not settle are searched. Leaving mutations out never
raises the value, so the value of those decided so far bounds all the ways to decide the rest.
Sets of samples are Python integers here.
"""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mubpipe._arrays import Bools
from mubpipe._deadline import part_way_to
from mubpipe._settings import Settings
from mubpipe.analysis._calls import Calls, distinct_columns
from mubpipe.analysis._guess import Guess
from mubpipe.solver import Solution, containment_digraph, solve

#: With at most this many unsettled cells, only the time limit stops the search.
EXACT_CELLS = 10
#: Otherwise each phase stops when the groups of the matrices that it tried add up to this. Unlike
#: a time, that gives the same answer on every machine.
_WORK = 10_000
_MAX_BRANCHED = 100
_MAX_COMPARED = 3_000


class _Column(NamedTuple):
    present: int
    unknown: int

    def allows(self, support: int) -> bool:
        return support & ~self.unknown == self.present

    def fillings(self) -> Iterator[int]:
        extra = 0
        yield self.present
        while extra := (extra - self.unknown) & self.unknown:
            yield self.present | extra


def impute(calls: Calls, guess: Guess, settings: Settings, deadline: float) -> tuple[Bools, int]:
    """The best states that were found, and a lower bound on the value of every filling."""
    search = _Filling(calls, guess, settings, deadline)
    if search.bound < search.value and settings.objective == "rows" and settings.min_support == 1:
        search.bound = max(search.bound, _conflict_bound(calls, guess, deadline))
    search.flip_cells(guess.cluster_of[~guess.settled].tolist())
    search.branch()
    states = guess.states.copy()
    states[:, ~guess.settled] = _to_matrix(search.best, len(states))
    return states, search.bound


class _Filling:
    def __init__(self, calls: Calls, guess: Guess, settings: Settings, deadline: float) -> None:
        self._settings, self._deadline, self._samples = settings, deadline, len(calls.states)
        self._fixed = set(_to_sets(distinct_columns(guess.states[:, guess.settled])[0]))
        unsettled = ~guess.settled
        known = _to_sets(calls.states[:, unsettled]), _to_sets(calls.unknown[:, unsettled])
        self._columns = list(map(_Column, *known))
        self._work_left: float = _WORK
        #: The support of each unsettled mutation.
        self.best = _to_sets(guess.states[:, unsettled])
        certain = [column.present for column in self._columns if not column.unknown]
        self.bound = self._solve(certain, share=1 / 3).lower_bound
        self.value = self._solve(self.best, share=1 / 2).value

    def flip_cells(self, cluster_of: Sequence[int]) -> None:
        """Change one cell of a whole cluster at a time, for as long as that lowers the value."""
        clusters: dict[int, list[int]] = {}
        for position, cluster in enumerate(cluster_of):
            clusters.setdefault(cluster if cluster >= 0 else ~position, []).append(position)
        before = None
        while before != self.value:
            before = self.value
            for members in clusters.values():
                free = -1
                for position in members:
                    free &= self._columns[position].unknown
                while free:
                    if self._must_stop():
                        return
                    cell, free = free & -free, free & (free - 1)
                    trial = self.best.copy()
                    for position in members:
                        trial[position] ^= cell
                    self._offer(trial)

    def branch(self) -> None:
        """Try every filling that the bound allows, and raise the bound if that is completed."""
        columns = [column for column in self._columns if column.unknown]
        cells = sum(column.unknown.bit_count() for column in columns)
        self._work_left = np.inf if cells <= EXACT_CELLS else _WORK
        if len(set(columns)) > _MAX_BRANCHED:
            return
        # Fewest choices first. Equal columns end up side by side.
        order = sorted(
            range(len(self._columns)),
            key=lambda i: (self._columns[i].unknown.bit_count(), self._columns[i]),
        )
        self.bound = max(self.bound, self._descend(order, []))

    def _descend(self, order: Sequence[int], supports: list[int]) -> int:
        """A lower bound for the fillings that give the first columns of `order` these supports."""
        if self._must_stop():
            return self.bound
        supports, groups = supports.copy(), self._groups(supports)
        for position in order[len(supports) :]:
            column = self._columns[position]
            joined = next(filter(column.allows, groups), None) if column.unknown else column.present
            if joined is None:
                break
            supports.append(joined)
        else:
            return self._offer(
                [support for _, support in sorted(zip(order, supports, strict=True))]
            )

        floor = self._solve(supports, enough=self.value - 1).lower_bound
        least = self.value
        for support in column.fillings():
            if floor >= self.value or self._must_stop():
                return floor
            least = min(least, self._descend(order, [*supports, support]))
        return max(floor, least)

    def _offer(self, supports: list[int]) -> int:
        """Keep a filling if it is the best so far. Returns a lower bound on its value."""
        solution = self._solve(supports, enough=self.value - 1)
        if solution.value < self.value:
            if solution.lower_bound < solution.value:
                solution = min(self._solve(supports), solution, key=lambda found: found.value)
            self.best, self.value = supports, solution.value
        return solution.lower_bound

    def _groups(self, supports: Iterable[int]) -> list[int]:
        least = self._settings.min_support
        return sorted(self._fixed | {s for s, count in Counter(supports).items() if count >= least})

    def _solve(self, supports: list[int], share: float = 1, enough: int | None = None) -> Solution:
        groups = self._groups(supports)
        self._work_left -= max(len(groups), 10)
        digraph = containment_digraph(_to_matrix(groups, self._samples))
        deadline = part_way_to(self._deadline, share)
        settings = self._settings
        return solve(digraph, settings.objective, settings.method, deadline, enough=enough)

    def _must_stop(self) -> bool:
        return self.value <= self.bound or self._work_left < 0 or time.monotonic() > self._deadline


def _conflict_bound(calls: Calls, guess: Guess, deadline: float) -> int:
    """W with unknown cells: in each sample, mutations of which none can contain another."""
    if time.monotonic() > deadline:
        return 0
    samples = len(calls.states)
    present = np.where(guess.settled, guess.states, calls.states)
    absent = ~present & (guess.settled | ~calls.unknown)
    columns = distinct_columns(np.vstack([present, absent]))[0]
    best_known = np.argsort(-columns.sum(axis=0), kind="stable")[:_MAX_COMPARED]
    present, absent = columns[:samples, best_known], columns[samples:, best_known]
    sticks_out = present.T.astype(np.float32) @ absent.astype(np.float32) > 0
    apart = sticks_out & sticks_out.T
    total = 0
    for holders in map(np.flatnonzero, present):
        if time.monotonic() > deadline:
            break
        holders = holders[np.argsort(-apart[np.ix_(holders, holders)].sum(axis=1), kind="stable")]
        while len(holders):
            total += 1
            holders = holders[apart[holders[0], holders]]
    return total


def _to_sets(matrix: Bools) -> list[int]:
    packed = np.packbits(matrix.T, axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in packed]


def _to_matrix(supports: Sequence[int], samples: int) -> Bools:
    length = (samples + 7) // 8
    octets = b"".join(support.to_bytes(length, "little") for support in supports)
    packed = np.frombuffer(octets, dtype=np.uint8).reshape(len(supports), length)
    return np.unpackbits(packed, axis=1, count=samples, bitorder="little").view(bool).T
