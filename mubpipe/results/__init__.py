"""What becomes of a solved patient.

`tables` turns a Phylogeny into rows and back, and `store` keeps the rows in a result folder.
`export` and `report` read a finished folder, and use the figures of `draw`.
"""

from mubpipe._lazy import TYPE_CHECKING, lazy_names

if TYPE_CHECKING:
    from mubpipe.results.draw import printable, tree_svg, tree_text
    from mubpipe.results.export import tree_graph, write_export, write_mipup
    from mubpipe.results.report import write_report
    from mubpipe.results.store import DamagedTable, Fingerprint, FolderLock, HEARTBEAT, PARTS
    from mubpipe.results.store import PRIVATE, PartEntry, ResultPart, SCRATCH, Store, StoreError
    from mubpipe.results.store import StoredResults, changed_inputs, differences, fingerprints
    from mubpipe.results.store import is_alive, keep_only, load_parts, narrow_part, open_results
    from mubpipe.results.store import pack, publish_parts, publish_sweep, recording, stamps
    from mubpipe.results.store import unique_name, unpack, write_part
    from mubpipe.results.store import latest_record, own_version, published_parts, versions
    from mubpipe.results.tables import FORMAT_VERSION, MalformedRows, SCHEMAS, added_since, decode
    from mubpipe.results.tables import summary_row, to_tables
else:
    __getattr__ = lazy_names(__name__, __file__)
