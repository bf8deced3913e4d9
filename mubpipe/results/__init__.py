"""Private. Result tables, their store, verification, exports and the report."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.results._decoding import MalformedRows, decode
    from mubpipe.results._outline import counted, printable
    from mubpipe.results._reading import StoredResults, open_results
    from mubpipe.results._schemas import SCHEMAS
    from mubpipe.results._store import PRIVATE, SCRATCH, Store, StoreError, unique_name
    from mubpipe.results._store_lock import HEARTBEAT, Lock, is_alive
    from mubpipe.results._store_parts import (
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
    from mubpipe.results._store_record import (
        Fingerprint,
        changed_inputs,
        differences,
        fingerprints,
        recording,
        stamps,
    )
    from mubpipe.results._stored_table import DamagedTable
    from mubpipe.results._summary import summary_row
    from mubpipe.results._svg import tree_svg
    from mubpipe.results._tables import to_tables
    from mubpipe.results._text_tree import tree_text
    from mubpipe.results.export import write_export, write_mipup
    from mubpipe.results.report import read_gene_list, write_report
else:
    __getattr__ = lazy_names(__name__, __file__)
