"""The work that the driver gives out.

Workers read partitions of the input, and give each patient a short first attempt. A patient who
outlasts it is a straggler, whose search is spread over the workers in slices.
"""

from mubpipe.pipeline.tasks._attempt import begin, time_may_help
from mubpipe.pipeline.tasks._batches import Batch, Mismatch, RunContext, TaskBudget, TaskReport
from mubpipe.pipeline.tasks._batches import Pending, Unusable, run_scan
from mubpipe.pipeline.tasks._partitions import BATCH_ROWS, Scan, check_input, fill_batches
from mubpipe.pipeline.tasks._partitions import Segment, plan_scans
from mubpipe.pipeline.tasks._progress import COUNTS, Gap, OnProgress, RunProgress
from mubpipe.pipeline.tasks._reuse import Reusable, SEARCHES, SavedSearch, index_parts, load_search
from mubpipe.pipeline.tasks._reuse import key_differences, result_key, saved_keys, search_file
from mubpipe.pipeline.tasks._straggler import KILLS_WORKERS, MAX_DEATHS, Straggler, fault_of
from mubpipe.pipeline.tasks._straggler_queue import StragglerQueue, store_straggler
