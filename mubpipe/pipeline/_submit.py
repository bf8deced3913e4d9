"""Running the driver itself as a batch job."""

import os

from mubpipe._errors import InputError
from mubpipe.pipeline.cluster import BatchQueue, driver_script, worker_script
from mubpipe.pipeline.config import BATCH_SYSTEMS, BatchConfig, load_config, resolve
from mubpipe.pipeline.tasks import check_input
from mubpipe.results import Store


class Submission:
    """A checked config, and the job script that runs it."""

    def __init__(self, path: str, *, out: str | None = None, force: bool = False) -> None:
        self.config = load_config(path, out=out)
        if not isinstance(self.config.cluster, BatchConfig):
            raise InputError(
                f"{path}: to be submitted, a config needs a 'cluster' section whose kind is one of "
                f"{', '.join(BATCH_SYSTEMS)}; `mubpipe run` runs it as it is"
            )
        self.cluster = self.config.cluster
        flags = ["--out", self.config.out] * bool(out) + ["--force"] * force
        self.script = driver_script(self.cluster, [resolve(path), *flags])

    def example_worker_script(self) -> str:
        """What the driver will submit, with stand-ins for what it decides when it starts."""
        scheduler = f"{self.cluster.protocol}://DRIVER:PORT"
        keys = os.path.join(self.cluster.logs, ".keys-RANDOM")
        return worker_script(self.cluster, scheduler, "job1", keys)

    def submit(self) -> tuple[str, str]:
        """The job's id, and the command that cancels it."""
        # Better to hear of an unusable input or folder now than after hours in the queue.
        check_input(self.config)
        Store(self.config.out).claim()
        queue = BatchQueue(self.cluster)
        job_id = queue.submit(self.script)
        return job_id, f"{queue.cancel_command} {job_id}"
