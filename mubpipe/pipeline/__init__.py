"""Private. Runs a cohort on Dask: config, partitions, prefix tasks, clusters, resume."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.pipeline._attempt import time_may_help
    from mubpipe.pipeline._config import Config, cluster_from_flags, is_config, load_config
    from mubpipe.pipeline._head_start import head_start
    from mubpipe.pipeline._progress import Gap, OnProgress, Progress
    from mubpipe.pipeline._run import RunSummary, run_cohort
    from mubpipe.pipeline._single import solve_single
    from mubpipe.pipeline._status import read_status
    from mubpipe.pipeline._submit import prepare_submission
else:
    __getattr__ = lazy_names(__name__, __file__)
