"""Where workers come from (this machine, a running scheduler or a batch system), and the pool
through which the driver gives them tasks. It knows nothing of patients.
"""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.pipeline.cluster._batch_system import BatchQueue, driver_script, slurm_state
    from mubpipe.pipeline.cluster._batch_system import worker_script
    from mubpipe.pipeline.cluster._connect import open_pool
    from mubpipe.pipeline.cluster._head_start import head_start
    from mubpipe.pipeline.cluster._worker_pool import Loss, SerialPool, Shared, Task, WorkerPool
else:
    __getattr__ = lazy_names(__name__, __file__)
