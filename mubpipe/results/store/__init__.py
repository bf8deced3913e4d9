"""A result folder, local or remote: written in parts under a lock, and read once complete."""

from mubpipe.results.store._file_names import file_stems
from mubpipe.results.store._lock import FolderLock, HEARTBEAT, is_alive
from mubpipe.results.store._parts import PARTS, PartEntry, ResultPart, keep_only, load_parts
from mubpipe.results.store._parts import narrow_part, own_version, pack, unpack
from mubpipe.results.store._parts import write_part
from mubpipe.results.store._publish import publish_parts, publish_sweep, published_parts
from mubpipe.results.store._run_record import Fingerprint, changed_inputs, differences, fingerprints
from mubpipe.results.store._run_record import latest_record, recording, stamps, versions
from mubpipe.results.store._store import PRIVATE, SCRATCH, Store, StoreError, unique_name
from mubpipe.results.store._stored_results import DamagedTable, StoredResults, open_results
