"""What a run would reuse, compute and drop, found without solving or changing anything."""

import tempfile
from collections import defaultdict
from dataclasses import dataclass

from mubpipe._errors import InputError, ModelMismatch
from mubpipe.pipeline._driver import Driver
from mubpipe.pipeline._earlier import EarlierWork
from mubpipe.pipeline._ledger import Ledger
from mubpipe.pipeline._run import sweep_configs
from mubpipe.pipeline.cluster import SerialPool
from mubpipe.pipeline.config import Config
from mubpipe.pipeline.tasks import Mismatch, Pending, RunContext, check_input, plan_scans
from mubpipe.readers import Piece
from mubpipe.results import Store


@dataclass(frozen=True)
class Forecast:
    """What a run would do to one result folder."""

    out: str
    #: How the config differs from that of the stored run, in words.
    changes: str
    #: The patients, by what would be done with them and why.
    patients: dict[tuple[str, str], list[str]]


def forecast_run(config: Config) -> list[Forecast]:
    """One for each threshold of a sweep. The input is read in this process, with no cluster."""
    _, pieces = check_input(config)
    store = Store(config.out)
    store.check_ours()
    if not isinstance(config.threshold, list):
        return [_forecast(config, pieces)]
    forecasts = [_forecast(single, pieces) for single in sweep_configs(config).values()]
    if dropped := list(EarlierWork(store).published):
        forecasts.append(Forecast(config.out, "", {("drop", "a sweep takes its place"): dropped}))
    return forecasts


def _forecast(config: Config, pieces: list[Piece]) -> Forecast:
    earlier = EarlierWork(Store(config.out), config.force)
    reusable = earlier.reusable()
    with tempfile.TemporaryDirectory(prefix="mubpipe-") as folder:
        scratch = Store(folder)
        scratch.claim()
        ledger = Ledger(scratch)
        context = RunContext(config, scratch, reusable, frozenset(), dry=True)
        Driver(context, ledger, SerialPool(), lambda _: None).solve(plan_scans(pieces, 1))
    if not ledger:
        raise InputError(f"{config.input[0]} has no patients")
    if unfit := ledger.mismatch():
        raise ModelMismatch(f"{config.input[0]}: {unfit.error}")

    patients = defaultdict(list)
    for patient_id, key in sorted(ledger.keys().items()):
        match ledger.failures.get(patient_id):
            case None:
                old = earlier.published.get(patient_id)
                same = old is not None and old.entry.key == key
                fate = "reuse", "nothing changed" if same else "an earlier run's work was kept"
            case Pending(key=key):
                fate = "compute", earlier.why_not_reused(patient_id, key, reusable)
            case Mismatch():
                fate = "fail", "the settings do not fit the kind of data"
            case _:
                fate = "fail", "the data cannot be used"
        patients[fate].append(patient_id)
    for patient_id in earlier.published:
        if patient_id not in ledger:
            patients["drop", "not in the input, or not selected"].append(patient_id)
    return Forecast(config.out, earlier.config_changes(config), dict(patients))
