"""A result folder, local or remote: written in parts under a lock, and read once complete."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.results.store._file_names import file_stems
    from mubpipe.results.store._lock import HEARTBEAT, Lock, is_alive
    from mubpipe.results.store._parts import (
        PARTS,
        Entry,
        Part,
        keep_only,
        load_parts,
        narrow_part,
        pack,
        publish_parts,
        publish_sweep,
        unpack,
        write_part,
    )
    from mubpipe.results.store._run_record import (
        Fingerprint,
        changed_inputs,
        differences,
        fingerprints,
        recording,
        stamps,
    )
    from mubpipe.results.store._store import PRIVATE, SCRATCH, Store, StoreError, unique_name
    from mubpipe.results.store._stored_results import StoredResults, open_results
    from mubpipe.results.store._stored_table import DamagedTable
else:
    __getattr__ = lazy_names(__name__, __file__)
