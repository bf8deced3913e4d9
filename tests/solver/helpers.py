import math

from mubpipe.solver._solve import UncoveringJob
from mubpipe.solver.digraph._containment import containment_digraph


def solved(matrix, method="auto", **options):
    digraph = containment_digraph(matrix)
    job = UncoveringJob(digraph, method, **options)
    job.advance(math.inf)
    assert job.finished
    return digraph, job.solution()
