"""Private. Equally good trees: listing them, and choosing the one that fits the VAFs best."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.solver.optima._listing import list_optima
    from mubpipe.solver.optima._ties import Evidence, best_fitting, misfit, weigh_evidence
else:
    __getattr__ = lazy_names(__name__, __file__)
