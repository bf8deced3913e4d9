"""The state of the search over all parts: what is open, what is on loan, and the best so far."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate

from mubpipe.solver.search._prefix import Best, Prefix
from mubpipe.solver.search._slices import Assignment, SliceReport
from mubpipe.solver.stars import Progress

#: The nodes under a prefix grow about this much with each clone that its bound has yet to rise.
_GROWTH = 30.0
#: The nodes in a share, by that estimate. Fewer would swamp the driver. More would send the other
#: workers far ahead in depth-first order, to search what a better tree is about to cut.
_FEWEST_NODES, _MOST_NODES = 10, 50


class Frontier:
    """It has one owner. Workers get copies, so a stale or lost one costs only time."""

    def __init__(self, progress: list[Progress], settled: int) -> None:
        self.progress = progress
        #: The uncovered pairs of the groups that are in no part.
        self._settled = settled
        self._loans: dict[int, Assignment] = {}
        self._tickets = 0

    @property
    def value(self) -> int:
        return self._settled + sum(each.best.value for each in self.progress)

    @property
    def lower_bound(self) -> int:
        return self._settled + sum(map(self._bound, range(len(self.progress))))

    @property
    def needs_steps(self) -> bool:
        return any(each.needs_steps for each in self.progress)

    @property
    def exhausted(self) -> bool:
        parts = range(len(self.progress))
        return not self.needs_steps and not any(any(self.open(part)) for part in parts)

    def open(self, part: int) -> Iterator[Prefix]:
        """The prefixes that could still hold the answer, whether waiting or on loan."""
        progress = self.progress[part]
        yield from progress.waiting
        for loan in self._loans.values():
            if loan.part == part:
                yield from (p for p in loan.prefixes if not progress.best.cuts(p.bound, p.guesses))

    def take(self, shares: int) -> Assignment | None:
        """The first of `shares` shares of the waiting work."""
        for part, progress in enumerate(self.progress):
            if waiting := progress.waiting:
                count = len(waiting)
                if shares > 1:  # Small tasks matter only once the driver has many to see to.
                    fewest = min(_FEWEST_NODES, len(self._loans) / 3)
                    count = _first_share(waiting, progress.best, shares, fewest)
                rest = self.value - progress.best.value, self.lower_bound - self._bound(part)
                self._tickets += 1
                loan = Assignment(self._tickets, part, waiting[:count], progress.best, *rest)
                self._loans[loan.ticket] = loan
                del waiting[:count]
                return loan
        return None

    def settle(self, ticket: int, report: SliceReport | None) -> None:
        """End a loan with its report, or with None if it was lost. A second call does nothing."""
        if loan := self._loans.pop(ticket, None):
            progress = self.progress[loan.part]
            best = progress.best = progress.best.or_better(report.best if report else loan.best)
            prefixes = progress.waiting + (report.unfinished if report else loan.prefixes)
            progress.waiting = sorted(
                (p for p in prefixes if not best.cuts(p.bound, p.guesses)), key=lambda p: p.guesses
            )

    def _bound(self, part: int) -> int:
        progress = self.progress[part]
        if progress.needs_steps:
            return progress.floor
        return min([progress.best.value, *(prefix.bound for prefix in self.open(part))])


def _first_share(waiting: list[Prefix], best: Best, shares: int, fewest: float) -> int:
    """How many prefixes make a share. Most are tiny, and go along with the next large one."""
    rises = (best.value - (p.guesses >= best.guesses) - p.height for p in waiting)
    nodes = list(accumulate(_GROWTH ** min(max(rise, 0), 9) for rise in rises))
    count = 1 + bisect_left(nodes, min(max(nodes[-1] / shares, fewest), _MOST_NODES))
    leave_last = len(nodes) > 1 and nodes[-2] >= fewest
    return min(count, len(nodes) - leave_last)
