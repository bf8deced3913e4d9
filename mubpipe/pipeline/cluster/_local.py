"""Worker processes on this machine."""

import asyncio
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec

import psutil
from dask.system import CPU_COUNT
from distributed import Client, Nanny, Security, Status

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._head_start import interrupts_held
from mubpipe.pipeline.cluster._scheduler import start_scheduler
from mubpipe.pipeline.config import LocalConfig, memory_bytes

logger = logging.getLogger("mubpipe")

#: Where Slurm, PBS Pro, Torque, SGE and LSF state a job's cores. The first that is set counts.
_ALLOCATED_CORES = (
    "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS",
    "LSB_DJOB_NUMPROC",
)  # fmt: skip
#: Seconds for a worker's first tries at starting. The last try has `cluster.timeout`.
_START_SECONDS = (30.0, 60.0)


def usable_cores() -> int:
    """A site need not confine a job to its cores, so those that can be seen may be too many."""
    stated = (os.environ.get(name, "") for name in _ALLOCATED_CORES)
    allocated = next((int(each) for each in stated if each.isdecimal() and int(each)), CPU_COUNT)
    return int(min(allocated, CPU_COUNT))


def start_local(config: LocalConfig, stack: ExitStack) -> Client:
    stack.enter_context(_main_script_hidden())
    try:
        with interrupts_held():
            return start_scheduler(
                stack,
                n_workers=config.workers or usable_cores(),
                threads_per_worker=1,
                processes=True,
                worker_class=_RetryingNanny,
                host="127.0.0.1",
                # Loopback is open to the machine's other users.
                security=Security.temporary(),
                death_timeout=config.timeout,
                **({"memory_limit": memory_bytes(config.memory)} if config.memory else {}),
            )
    except (OSError, RuntimeError) as error:
        advice = f"; is cluster.memory ({config.memory}) too small?" if config.memory else ""
        raise MubpipeError(f"cannot start workers on this machine: {error}{advice}") from None


class _RetryingNanny(Nanny):
    """Dask's own starts a worker again only if it has once been up."""

    async def instantiate(self) -> Status:
        for seconds in _START_SECONDS if self.status != Status.running else ():
            watchdog = asyncio.get_running_loop().call_later(seconds, self._kill_process)
            try:
                if await super().instantiate() == Status.running:
                    return Status.running
            finally:
                watchdog.cancel()
            logger.warning("a worker died or hung while it started, and is replaced")
        return await super().instantiate()

    def _on_worker_exit_sync(self, exitcode: int) -> None:
        # Older releases of Dask would start a second worker beside the next try.
        if self.status not in (Status.init, Status.starting):
            super()._on_worker_exit_sync(exitcode)  # type: ignore[no-untyped-call]

    def _kill_process(self) -> None:
        with suppress(psutil.Error):
            if self.pid:
                psutil.Process(self.pid).kill()


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new workers from importing the caller's script, which need not have a main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    # multiprocessing never imports a main module that goes by this name.
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
