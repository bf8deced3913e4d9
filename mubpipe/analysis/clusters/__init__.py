"""Private. From read counts to clusters of mutations, each with a CCF in every sample."""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.analysis.clusters._clustering import Clustering, cluster_mutations
    from mubpipe.analysis.clusters._likelihood import best_states
else:
    __getattr__ = lazy_names(__name__, __file__)
