"""The one wait that follows an installation."""

import logging
from functools import cache

from mubpipe.solver import kernels_cached, warm_up


@cache
def compile_once() -> None:
    """Compile the solver if this installation has not yet, and say why there is a wait."""
    if not kernels_cached():
        logging.getLogger("mubpipe").info(
            "Compiling the solver, once. This takes up to half a minute."
        )
        warm_up()
