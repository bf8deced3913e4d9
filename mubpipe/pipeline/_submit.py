"""Running the driver itself as a batch job."""

import os
import time
from contextlib import suppress
from dataclasses import replace

from mubpipe._errors import InputError, ModelMismatch
from mubpipe._patient import Patient
from mubpipe.pipeline._status import SUBMITTED, run_identity
from mubpipe.pipeline.cluster import BatchQueue, driver_script, worker_script
from mubpipe.pipeline.config import BATCH_SYSTEMS, BatchConfig, Config, load_config, resolve
from mubpipe.pipeline.tasks import check_input
from mubpipe.readers import Piece, read_piece, to_patients
from mubpipe.results import Store, StoreError, latest_record

#: Seconds of a login node for finding a patient whom the settings fit. Mostly the first is one.
_LOOK_FOR = 10.0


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
        _check_model(self.config, check_input(self.config)[1])
        store = Store(self.config.out)
        store.claim()
        before = run_identity(latest_record(store))
        queue = BatchQueue(self.cluster)
        job_id = queue.submit(self.script, self.cluster.driver.queue)
        job = {"id": job_id, "kind": self.cluster.kind, "logs": self.cluster.logs, "after": before}
        # The job may have started and be clearing the scratch folder. It runs without this note.
        with suppress(StoreError):
            store.write_json(SUBMITTED, job)
        return job_id, f"{queue.cancel_command} {job_id}"


def _check_model(config: Config, pieces: list[Piece]) -> None:
    """Refuse settings that fit no patient. If that takes long to tell, the run will."""
    if isinstance(config.threshold, list):
        config = config.model_copy(update={"threshold": config.threshold[0]})
    deadline, unfit = time.monotonic() + _LOOK_FOR, None
    for table in (each for piece in pieces for each in read_piece(replace(piece, quiet=True))):
        for patient in to_patients(table, config.read_options()):
            # One that fails may only have its other rows in another table.
            if time.monotonic() > deadline or not isinstance(patient, Patient):
                return
            try:
                config.settings_for(patient.patient_id).model_for(patient)
                return
            except ModelMismatch as error:
                unfit = unfit or error
    if unfit:
        raise ModelMismatch(f"{config.input[0]}: {unfit}")
