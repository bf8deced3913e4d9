"""Running the driver itself as a batch job."""

import os
from dataclasses import dataclass

from mubpipe._errors import InputError
from mubpipe.pipeline.cluster import BatchQueue, driver_script, worker_script
from mubpipe.pipeline.config import BATCH_SYSTEMS, BatchConfig, Config, load_config, resolve
from mubpipe.pipeline.tasks import check_input
from mubpipe.results import Store


@dataclass(frozen=True)
class Submission:
    """A checked config, and the job script that runs it."""

    config: Config
    cluster: BatchConfig
    script: str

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


def prepare_submission(path: str, *, out: str | None = None, force: bool = False) -> Submission:
    config = load_config(path, out=out)
    if not isinstance(config.cluster, BatchConfig):
        raise InputError(
            f"{path}: to be submitted, a config needs a 'cluster' section whose kind is one of "
            f"{', '.join(BATCH_SYSTEMS)}; `mubpipe run` runs it as it is"
        )
    arguments = [resolve(path), *(["--out", config.out] if out else []), *(["--force"] * force)]
    return Submission(config, config.cluster, driver_script(config.cluster, arguments))
