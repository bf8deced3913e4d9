"""The FILTER column, which VCFs and MAFs share."""

import re
from collections.abc import Iterable

from mubpipe.readers.tabular import UNKNOWN


def failed_filter(text: str, accepted: Iterable[str] | None = None) -> str | None:
    """The reason to leave a record out, unless all of its filters are PASS or accepted."""
    if text == "PASS" or text.casefold() in UNKNOWN:
        return None
    fine = {"pass", "", *(name.casefold() for name in accepted or ())}
    names = {name.strip() for name in re.split("[;,]", text.casefold())}
    return None if text.casefold() in fine or names <= fine else f"FILTER: {text}"
