"""Private. TODO."""

from typing import TYPE_CHECKING

from mubpipe._lazy import lazy_names

if TYPE_CHECKING:
    from mubpipe.verify._verify import NEVER_CHECKED, verify
else:
    __getattr__ = lazy_names(__name__, __file__)
