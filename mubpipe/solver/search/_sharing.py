"""The sharing rule: which waiting prefixes go to the next idle worker, and for how long.

The driver spends some milliseconds on each task, so with 64 workers it can see to each only four
times a second. Slices must therefore be long. They are short only to split a prefix that is too
large for one worker, and towards the end, so that all workers finish together.

Sizes are expected numbers of nodes. A **fair share** is the size of all that is open, over the
number of workers. The rule changes how long a search takes, and never its tree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mubpipe.solver.search._prefix import Incumbent, Prefix, is_heuristic, sizes_of
from mubpipe.solver.search._slice import Assignment, SliceReport, precedence

#: The share of the lent work that is taken to be still undone.
_UNDONE = 0.5
#: Prefixes above this part of a fair share go first, so that only small ones are left at the end.
_LARGE = 0.1
#: The seconds of the shortest slice, and how much each busy worker adds to it.
_SHORTEST, _PER_WORKER = 0.03, 0.0033
#: A slice is planned for this part of a fair share, up to so many seconds, and may overrun so far.
_PART, _LONGEST, _OVERRUN = 0.8, 0.75, 1.33
#: The fewest nodes that are worth a task, for each busy worker.
_NODES_PER_WORKER = 0.18
#: So many workers run heuristics at once, so many runs each. More would not hear in time of a
#: better tree, which makes most of the runs needless.
_HEURISTIC_WORKERS, _HEURISTIC_RUNS = 8, 9


class Share(NamedTuple):
    #: Positions among the waiting prefixes.
    chosen: list[int]
    seconds: float
    large: float


@dataclass
class SharingRule:
    seconds_per_node: float = 0.01

    def learn(self, loan: Assignment, report: SliceReport) -> None:
        if report.nodes and not _runs_heuristics(loan):
            self.seconds_per_node += (report.seconds / report.nodes - self.seconds_per_node) / 8

    def share(
        self, waiting: Sequence[Prefix], best: Incumbent, loans: Sequence[Assignment], idle: int
    ) -> Share:
        """The share of one of `idle` workers. It is empty if enough of them run heuristics.

        Other prefixes wait for the heuristics, whose tree may cut nearly all that is under them.
        """
        busy, workers, sizes = len(loans), len(loans) + idle, sizes_of(waiting, best)
        lent = sum(
            loan.size if loan.incumbent is best else sum(sizes_of(loan.prefixes, best))
            for loan in loans
        )
        fair = (sum(sizes) + _UNDONE * lent) / workers
        large = _LARGE * fair if workers > 1 else math.inf
        shortest = _SHORTEST + _PER_WORKER * busy

        largest = sizes.index(max(sizes))
        runs = [i for i, prefix in enumerate(waiting) if is_heuristic(prefix.guesses)]
        if workers > 1 and sizes[largest] > fair and largest not in runs:
            return Share([largest], shortest, large)
        if runs:
            enough = sum(map(_runs_heuristics, loans)) >= _HEURISTIC_WORKERS
            return Share([] if enough else runs[:_HEURISTIC_RUNS], _LONGEST, large)

        seconds = max(shortest, min(_PART * fair * self.seconds_per_node, _LONGEST))
        room = min(seconds / self.seconds_per_node, sum(sizes) / (idle + 1))
        room, chosen = max(room, _NODES_PER_WORKER * busy), list[int]()
        for i in sorted(range(len(sizes)), key=lambda i: precedence(waiting[i], sizes[i], large)):
            if not chosen or sizes[i] <= room:
                chosen.append(i)
                room -= sizes[i]
        return Share(chosen, _OVERRUN * seconds, large)


def _runs_heuristics(loan: Assignment) -> bool:
    return is_heuristic(loan.prefixes[0].guesses)
