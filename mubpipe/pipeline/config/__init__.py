"""The config of a run: a YAML file, a run.json or a mapping, with flags over it, checked."""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.pipeline.config._cluster_config import BATCH_SYSTEMS, BatchConfig, ClusterConfig
    from mubpipe.pipeline.config._cluster_config import ExistingConfig, LocalConfig, memory_bytes
    from mubpipe.pipeline.config._cluster_config import walltime_seconds
    from mubpipe.pipeline.config._file import is_config
    from mubpipe.pipeline.config._run_config import Config, cluster_from_flags, load_config
    from mubpipe.pipeline.config._section import resolve
else:
    __getattr__ = lazy_names(__name__, __file__)
