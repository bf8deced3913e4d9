"""Private. Equally good trees: listing them, and choosing the one that fits the VAFs best."""

from mubpipe.solver.optima._listing import list_optima
from mubpipe.solver.optima._ties import Evidence, best_fitting, misfit, weigh_evidence
