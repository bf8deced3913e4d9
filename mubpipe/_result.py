"""What `mubpipe.solve` returns."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._branching import clone_rows
from mubpipe._phylogeny import EdgeSupport, Phylogeny
from mubpipe.results import summary_row

if TYPE_CHECKING:
    import networkx as nx

Id = str | int


class Result:
    """One patient's phylogeny. It prints as a tree, and draws itself in a notebook.

    Samples and mutations keep the labels of a table, as text, and are numbered from 0 for an
    array. Groups are numbered from 0, parents before their children. Under the frequency model a
    group is a cluster of mutations.
    """

    def __init__(self, phylogeny: Phylogeny, *, labelled: bool = True) -> None:
        self._phylogeny = phylogeny
        self._id: type[str] | type[int] = str if labelled else int

    @property
    def model(self) -> Literal["presence", "frequency"]:
        return self._phylogeny.model

    @property
    def value(self) -> int:
        """What was minimised: a number of clones, or a frequency tree's cost in thousandths."""
        return self._phylogeny.value

    @property
    def lower_bound(self) -> int:
        """No tree has a lower value than this."""
        return self._phylogeny.lower_bound

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """`optimal` if the value is proved to be the least, for these groups."""
        return self._phylogeny.status

    @property
    def samples(self) -> list[Id]:
        return list(map(self._id, self._phylogeny.samples))

    @property
    def mutations(self) -> list[Id]:
        """In the order of `group_of`, and of the columns of the row split."""
        return list(map(self._id, self._phylogeny.mutations))

    @property
    def group_of(self) -> Ints:
        """Each mutation's group, or -1 if it was dropped."""
        return self._phylogeny.group_of.copy()

    @property
    def parent(self) -> Ints:
        """Each group's parent, or -1 under the germline."""
        return self._phylogeny.parent.copy()

    @property
    def ccf(self) -> Floats | None:
        """Groups x samples: the measured share of cancer cells that carry the group's mutations.

        None under the presence model, as are `ccf_error` and `proportions`.
        """
        fit = self._phylogeny.frequencies
        return None if fit is None else fit.ccf.copy()

    @property
    def ccf_error(self) -> Floats | None:
        """The standard error of each `ccf`."""
        fit = self._phylogeny.frequencies
        return None if fit is None else fit.ccf_error.copy()

    @property
    def proportions(self) -> Floats | None:
        """Groups x samples: each clone's share of the cancer cells, as fitted to the tree."""
        fit = self._phylogeny.frequencies
        return None if fit is None else fit.proportion.copy()

    @property
    def flags(self) -> dict[Id, str]:
        """The mutations that the frequency model placed but doubts, each with the reason."""
        fit = self._phylogeny.frequencies
        flags = zip(self.mutations, fit.flags, strict=True) if fit else ()
        return {mutation: flag for mutation, flag in flags if flag}

    @property
    def dropped_samples(self) -> dict[str, str]:
        """The samples that were left out, each with the reason."""
        return dict(self._phylogeny.dropped_samples)

    @property
    def dropped_mutations(self) -> dict[Id, str]:
        """The mutations that are not in the tree, each with the reason."""
        return {self._id(name): why for name, why in self._phylogeny.dropped_mutations.items()}

    @property
    def filled(self) -> dict[tuple[Id, Id], bool]:
        """For each unknown (sample, mutation), whether it was taken as present."""
        samples, mutations = self.samples, self.mutations
        return {(samples[s], mutations[m]): state for s, m, state in self._phylogeny.filled}

    @property
    def support(self) -> list[EdgeSupport] | None:
        """With `support=True`, whether the edge above each group is certain."""
        verdicts = self._phylogeny.edge_support
        return None if verdicts is None else list(verdicts)

    @property
    def optima(self) -> list[Ints]:
        """With `optima=K`, the `parent` arrays of distinct optimal trees. The first is this one."""
        return [tree.copy() for tree in self._phylogeny.optima]

    def summary(self) -> dict[str, Any]:
        """The patient's row of the table `summary`."""
        return summary_row(self._phylogeny)

    def row_split(self) -> tuple[Bools, NDArray[Any]]:
        """The conflict-free matrix, clones x mutations, and the sample behind each of its rows.

        Under the presence model, the rows of a sample OR back to its row of the input, less the
        dropped mutations. Under the frequency model there is a row for each proportion above 0.
        """
        tree = self._phylogeny
        matrix, sample = clone_rows(tree.clones(), tree.parent, tree.group_of)
        return matrix, np.array(self.samples, dtype=int if self._id is int else object)[sample]

    def to_networkx(self) -> "nx.DiGraph":
        """The tree, with edges from parent to child. Its root is the node "germline".

        The other nodes are the groups' numbers. Each has its `mutations`, the `samples` that hold
        them and, as `clones`, the samples in which it is a clone. Under the frequency model it
        also has `ccf` and `proportions`, by sample.
        """
        from mubpipe.results import tree_graph

        graph = tree_graph(self._phylogeny, self.samples, self.mutations)
        graph.graph = self.summary()
        return graph

    def __repr__(self) -> str:
        model = "model='frequency', " if self.model == "frequency" else ""
        figures = f"value={self.value}, lower_bound={self.lower_bound}"
        return f"Result({model}status={self.status!r}, {figures})"

    def __str__(self) -> str:
        from mubpipe.results import tree_text

        return tree_text(self._phylogeny)

    def _repr_svg_(self) -> str:
        from mubpipe.results import tree_svg

        return tree_svg(self._phylogeny)
