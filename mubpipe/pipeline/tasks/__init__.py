"""The work that the driver gives out.

Workers read partitions of the input, and give each patient a short first attempt. A patient who
outlasts it is a straggler, whose search is spread over the workers in slices.
"""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.pipeline.tasks._attempt import (
        Unfinished,
        attempt,
        begin,
        entry_of,
        failure_of,
        time_may_help,
    )
    from mubpipe.pipeline.tasks._partitions import (
        BATCH_ROWS,
        NEEDS_THRESHOLD,
        Scan,
        check_input,
        fill_batches,
        plan_scans,
    )
    from mubpipe.pipeline.tasks._progress import COUNTS, Gap, OnProgress, RunProgress
    from mubpipe.pipeline.tasks._reuse import (
        SEARCHES,
        Reusable,
        SavedSearch,
        index_parts,
        load_search,
        result_key,
        search_file,
    )
    from mubpipe.pipeline.tasks._straggler import KILLS_WORKERS, MAX_DEATHS, Straggler
    from mubpipe.pipeline.tasks._straggler_queue import StragglerQueue, store_straggler
else:
    __getattr__ = lazy_names(__name__, __file__)
