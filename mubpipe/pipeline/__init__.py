"""Runs a cohort, or one patient, on Dask, so that a run that is stopped can be resumed.

`_run` reads from top to bottom. `_driver` gives out the `tasks` to the workers of a `cluster`, as
a `config` asks, and `_ledger` notes where each result is. `_earlier` decides what is
reused and kept, and `_last_reading` spares an unchanged rerun the workers.
`_dry_run` and `_status` look at a folder without changing it.
"""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.pipeline._dry_run import Forecast, forecast_run
    from mubpipe.pipeline._earlier import clean_folder
    from mubpipe.pipeline._run import RunSummary, run_cohort
    from mubpipe.pipeline._single import solve_single
    from mubpipe.pipeline._status import read_status
    from mubpipe.pipeline._submit import Submission
    from mubpipe.pipeline.cluster import head_start
    from mubpipe.pipeline.config import Config, cluster_from_flags, is_config, load_config
    from mubpipe.pipeline.tasks import Gap, OnProgress, RunProgress, time_may_help
else:
    __getattr__ = lazy_names(__name__, __file__)
