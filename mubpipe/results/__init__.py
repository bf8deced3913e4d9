"""What becomes of a solved patient.

`tables` turns a Phylogeny into rows and back, and `store` keeps the rows in a result folder.
`export` and `report` read a finished folder, and use the figures of `draw`.
"""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.results.draw import printable, tree_svg, tree_text
    from mubpipe.results.export import tree_graph, write_export, write_mipup
    from mubpipe.results.report import read_gene_list, write_report
    from mubpipe.results.store import (
        HEARTBEAT,
        PARTS,
        PRIVATE,
        SCRATCH,
        DamagedTable,
        Entry,
        Fingerprint,
        Lock,
        Part,
        Store,
        StoredResults,
        StoreError,
        changed_inputs,
        differences,
        fingerprints,
        is_alive,
        keep_only,
        load_parts,
        narrow_part,
        open_results,
        pack,
        publish_parts,
        publish_sweep,
        recording,
        stamps,
        unique_name,
        unpack,
        write_part,
    )
    from mubpipe.results.tables import SCHEMAS, MalformedRows, decode, summary_row, to_tables
else:
    __getattr__ = lazy_names(__name__, __file__)
