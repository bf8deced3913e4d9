import math

from mubpipe.solver._digraph import containment_digraph
from mubpipe.solver._job import Job


def solved(matrix, method="auto", **options):
    digraph = containment_digraph(matrix)
    job = Job(digraph, method, **options)
    job.advance(math.inf)
    assert job.finished
    return digraph, job.solution()
