"""File names for patients, whose ids are any text at all."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_PLAIN = re.compile(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,98}[A-Za-z0-9_])?")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def file_stems(patient_ids: Iterable[str]) -> dict[str, str]:
    """Id -> a name that is safe in a path, a URL and a shell, and distinct even if case is ignored.

    A plain id is its own name. Any other keeps its letters and digits, and gains a hash.
    """
    ids = list(dict.fromkeys(patient_ids))
    alike = Counter(each.lower() for each in ids)
    return {
        each: each
        if _PLAIN.fullmatch(each) and not _DEVICE.fullmatch(each) and alike[each.lower()] == 1
        else _hashed(each)
        for each in ids
    }


def _hashed(patient_id: str) -> str:
    letters = unicodedata.normalize("NFKD", patient_id).encode("ascii", "ignore").decode()
    words = "_".join(re.findall(r"[A-Za-z0-9]+", letters))[:60] or "patient"
    digest = hashlib.sha256(patient_id.encode(errors="surrogatepass")).hexdigest()[:12]
    # No plain id has a tilde, so none can take this name.
    return f"{words}~{digest}"
