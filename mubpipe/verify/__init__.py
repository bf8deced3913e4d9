"""`mubpipe verify`: checks stored results against their input.

It shares the readers and the store with a run, but no code of the solver or the analysis. The
calling rules and the uncovered pairs are written here a second time, so that one bug cannot pass.
"""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.verify._verify import NEVER_CHECKED, verify
else:
    __getattr__ = lazy_names(__name__, __file__)
