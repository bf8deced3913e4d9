"""One instance on its way to a proved branching."""

import math
import time

import numpy as np

from mubpipe._arrays import Ints
from mubpipe.solver._bounds import linear_branching, row_widths
from mubpipe.solver._branching import uncovering_number
from mubpipe.solver._chains import attach_roots
from mubpipe.solver._digraph import Digraph, arcs_of
from mubpipe.solver._ilp import solve_ilp
from mubpipe.solver._reduction import no_reduction, reduce_to_antichain
from mubpipe.solver._solution import Solution


class Job:
    """Solves by the reduction and the integer programme."""

    splittable = False

    def __init__(
        self,
        digraph: Digraph,
        method: str = "auto",
        *,
        checkpoint: bytes | None = None,
        without: tuple[int, int] | None = None,
        enough: int | None = None,
    ) -> None:
        self._digraph, self._method, self._without = digraph, method, without
        matching = linear_branching(digraph)
        self._width = int((matching.parent < 0).sum())
        self._linear = int(digraph.size[matching.parent < 0].sum())
        self._reduction = (
            no_reduction(digraph) if without else reduce_to_antichain(digraph, matching)
        )
        self._rows = row_widths(self._reduction.bits, self._reduction.order, math.inf)[0]
        self.lower_bound = self._rows
        self._keep(matching.parent.copy())
        self.finished = self.value == self.lower_bound or method == "linear"

    def _keep(self, parent: Ints) -> None:
        attach_roots(self._digraph.order, parent)
        if self._without and parent[self._without[0]] == self._without[1]:
            u, v = self._without
            child, above = self._digraph.arcs()
            parent[u] = above[(child == u) & (above != v)][-1]
        self._parent, self.value = parent, uncovering_number(self._digraph, parent)

    def advance(self, seconds: float) -> None:
        if self.finished:
            return
        r = self._reduction
        child, parent = arcs_of(r.order)
        if self._without:
            allowed = np.flatnonzero((child != self._without[0]) | (parent != self._without[1]))
            child, parent = child[allowed], parent[allowed]
        found, bound = solve_ilp(
            r.bits, child, parent, r.restrict(self._parent), time.monotonic() + seconds
        )
        self._keep(r.extend(found))
        self.lower_bound = max(self.lower_bound, bound)
        self.finished = self.value == self.lower_bound

    def checkpoint(self) -> bytes:
        return b""

    def solution(self) -> Solution:
        method = "linear" if self._method == "linear" else "ilp"
        return Solution(
            self._parent, self.value, self.lower_bound, method, self._width, self._rows, self._linear
        )
