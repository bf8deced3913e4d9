"""Dask opens an HTTP port that needs no key even with its dashboard off. This closes it.

Workers import this module by name as they start, and call `dask_setup`.
"""

from typing import Any


def dask_setup(server: Any) -> None:
    server.http_server.stop()
