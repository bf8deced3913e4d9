import json
import subprocess
import sys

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
