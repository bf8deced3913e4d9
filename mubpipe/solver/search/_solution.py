"""What every method returns."""

from dataclasses import dataclass

from mubpipe._arrays import Ints


@dataclass(frozen=True, eq=False)
class Solution:
    """A maximal branching, and how much is proved about it."""

    #: Each group's parent, or -1 for a maximal group.
    parent: Ints
    value: int
    lower_bound: int
    #: What settled it, or what was at work when time ran out.
    method: str
    #: These three are None if time ran out before they were known.
    width: int | None
    row_width_bound: int | None
    linear_bound: int | None
