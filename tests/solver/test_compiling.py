import json
import os
import subprocess
import sys

import pytest

from mubpipe.solver._warmup import warm_up

PROBE = """
import importlib, json, pkgutil
from numba.core.dispatcher import Dispatcher
import mubpipe.solver as solver
from mubpipe.solver._warmup import kernels_cached, warm_up

cached = kernels_cached()
warm_up()
kernels = {
    each
    for module in pkgutil.walk_packages(solver.__path__, "mubpipe.solver.")
    for each in vars(importlib.import_module(module.name)).values()
    if isinstance(each, Dispatcher) and each.targetoptions.get("nogil")
}
print(json.dumps([cached, {k.__name__: sum(k.stats.cache_hits.values()) for k in kernels}]))
"""


def test_warming_up_leaves_every_kernel_on_disk_for_other_processes():
    warm_up()
    output = subprocess.run([sys.executable, "-c", PROBE], capture_output=True, check=True).stdout
    cached, loads = json.loads(output)
    assert cached
    assert len(loads) > 5
    assert loads == dict.fromkeys(loads, 1)


FALLBACK = """
import numba, numba.core.caching
{change}
from mubpipe.solver.digraph import _containment as digraph

supports = digraph.containment_digraph(digraph.np.eye(3, dtype=bool)).supports
kernel = digraph._refine_colours
print(supports.sum(), type(kernel._cache).__name__, sum(kernel.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(
    "change",
    [
        "numba.version_info = numba.version_info._replace(short=(1, 0))",
        "numba.core.caching.FunctionCache = None",
    ],
)
def test_an_unknown_numba_gets_the_public_cache(change, tmp_path):
    command = [sys.executable, "-c", FALLBACK.format(change=change)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    outputs = [subprocess.check_output(command, env=environment, text=True) for _ in range(2)]
    assert outputs == ["3 FunctionCache 0\n", "3 FunctionCache 1\n"]
