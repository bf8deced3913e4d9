"""Checks of a frequency tree's cost, its lower bound, and the margins of its edges."""

from mubpipe._phylogeny import Phylogeny
from mubpipe.verify._claims import BOUND_UNCHECKED, SUPPORT_UNCHECKED
from mubpipe.verify._findings import Undecided, require
from mubpipe.verify._star_costs import StarCosts
from mubpipe.verify._star_partition import StarPartition

#: An edge is certain if its margin is above this, in thousandths.
_CERTAIN = 3000


def check_frequency_claims(stored: Phylogeny, seconds: float) -> tuple[bool, list[str]]:
    """Whether the tree was proved optimal again, and the claims that are left open."""
    fit = stored.frequencies
    assert fit is not None
    costs = StarCosts(fit.ccf, fit.ccf_error)
    cost = costs.of_tree(stored.parent)
    require(stored.value == cost, f"summary: value is {stored.value}, and the tree costs {cost}")
    margins = _margins(stored)
    partition = StarPartition(costs, stored.parent, seconds)
    try:
        if costs.groups > 1 and stored.lower_bound:
            least = partition.least_cost(costs.arcs(), stored.lower_bound - 1)
            fault = f"summary: lower_bound is {stored.lower_bound}, and a tree costs {least}"
            require(least is None, fault)
    except Undecided:
        return False, [BOUND_UNCHECKED, *[SUPPORT_UNCHECKED] * bool(margins)]
    try:
        for group, (margin, ambiguous) in margins.items():
            arcs = costs.arcs()
            arcs[stored.parent[group], group] = False
            rival, near = cost + margin, stored.lower_bound + _CERTAIN
            least = partition.least_cost(arcs, max(rival - 1, near * ambiguous))
            fault = f"tree: the margin of group {group} is {margin}, and a tree is within it"
            require(least is None or least >= rival or not margin, fault)
            fault = f"tree: group {group} is ambiguous, and no tree without its edge is close"
            require(not ambiguous or (least is not None and least <= near), fault)
    except Undecided:
        return stored.status == "optimal", [SUPPORT_UNCHECKED]
    return stored.status == "optimal", []


def _margins(stored: Phylogeny) -> dict[int, tuple[int, bool]]:
    """Each margin, and whether its edge is ambiguous. Group 0 can have no other parent."""
    if stored.frequencies is None or stored.frequencies.margin is None:
        return {}
    edges = dict(
        enumerate(zip(stored.frequencies.margin.tolist(), stored.edge_support or (), strict=True))
    )
    for group, (margin, mark) in edges.items():
        require((margin < 0) == (group == 0), f"tree: the margin of group {group} is misplaced")
        agreed = (mark == "certain") == (margin > _CERTAIN or group == 0)
        require(agreed, f"tree: group {group} is {mark}, with a margin of {margin}")
    return {
        group: (margin, mark == "ambiguous") for group, (margin, mark) in edges.items() if group
    }
