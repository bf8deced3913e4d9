"""The one wait that follows an installation."""

import logging
from functools import cache

import numpy as np

from mubpipe._jit import is_marked, leave_mark
from mubpipe._patient import Patient
from mubpipe.analysis.clusters import best_states, cluster_mutations
from mubpipe.solver import kernels_cached, warm_up


@cache
def compile_once() -> None:
    """Compile the kernels if this installation has not yet, and say why there is a wait."""
    if not (kernels_cached() and is_marked(best_states)):
        logging.getLogger("mubpipe").info(
            "Compiling the solver, once. This takes about half a minute."
        )
        warm_up()
        alt, depth = np.array([[50, 20]]), np.array([[100, 100]])
        patient = Patient(
            patient_id="",
            samples="s",
            mutations="ab",
            values=alt / depth,
            alt_count=alt,
            depth=depth,
        )
        cluster_mutations(patient, 1)
        leave_mark(best_states)
