"""How kernels are compiled, and the few primitives that Numba does not offer.

Numba's public cache imports the whole compiler before it loads machine code, which takes longer
than solving most patients, and checks only the file that defines a kernel. Under the releases of
Numba whose internals are known, `_quick_cache` mends both. Any other release gets the public cache.
"""

import hashlib
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

#: The last release of Numba whose private cache and options have been checked.
_KNOWN_NUMBA = (0, 68)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _source_stamp() -> str:
    """Changes with any file that holds kernels, as the times that Numba's own cache checks do."""
    here = Path(__file__)
    sources = sorted([*here.parent.glob("solver/**/*.py"), *here.parent.glob("analysis/**/*.py")])
    kernels = (path for path in sources if b"_jit import" in path.read_bytes())
    stamps = [(path.stat().st_mtime, path.stat().st_size) for path in (here, *kernels)]
    return hashlib.sha256(repr(stamps).encode()).hexdigest()


@cache
def _platform() -> str:
    """Differs between machines that cannot run each other's compiled code."""
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    asked = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    key = repr((processor, asked, numba.__version__, sys.version))
    return hashlib.sha256(key.encode()).hexdigest()[:8]


@cache
def _quick_cache() -> Any:
    """The class that replaces a kernel's cache, or None if Numba's internals may have changed."""
    try:
        from numba.core.caching import FunctionCache
        from numba.core.runtime import rtsys

        index_key, load = FunctionCache._index_key, FunctionCache._load_overload
        initialize = rtsys.initialize
    except (ImportError, AttributeError):
        return None

    class QuickCache(FunctionCache):  # type: ignore[misc]
        def _index_key(self, sig: Any, codegen: Any) -> Any:
            return index_key(self, sig, codegen), _source_stamp()

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            initialize(target_context)
            try:
                return load(self, sig, target_context)
            except Exception:  # A damaged cache file can fail in any way, and is only a miss.
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, sig: Any, data: Any) -> None:
            with suppress(OSError):  # A full disk costs only another compilation.
                super().save_overload(sig, data)

    return QuickCache if numba.version_info.short <= _KNOWN_NUMBA else None


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    quick = _quick_cache()
    # Cache files are named by the function. Two kinds of processor that compiled at once in a
    # shared folder would otherwise write the same file, and one would load the other's code.
    function.__qualname__ += f"_{_platform()}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        if quick:
            compiled._cache = quick(function)
        else:
            compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    return cast(F, compiled)


def inner(function: F, **options: bool) -> F:
    """Compile a function that only kernels call. It counts no references, so cannot allocate."""
    private = {"_nrt": False, **options} if _quick_cache() else {}
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS, **private)(function))


def inlined(function: F) -> F:
    """As `inner`, for the hottest loops, where a call would copy whole tuples of arrays.

    It makes compiling slower.
    """
    return inner(function, forceinline=True)


def leave_mark(compiled: Any) -> None:
    """Note in a kernel's cache folder that it and its fellows are there, for this processor."""
    if mark := _mark(compiled):
        with suppress(OSError):
            mark.touch()


def is_marked(compiled: Any) -> bool:
    return bool(compiled.signatures or ((mark := _mark(compiled)) and mark.exists()))


def _mark(compiled: Any) -> Path | None:
    folder = compiled.stats.cache_path
    return Path(folder, f"compiled-{_platform()}-{_source_stamp()[:16]}") if folder else None


def _bit_count(emit: Callable[[Any, Any], Any]) -> Callable[[Any], int]:
    """A function of one word that is a single instruction."""

    def typed(context: Any, word: Any) -> Any:
        return types.int64(types.uint64), lambda _context, builder, _sig, args: emit(builder, *args)

    return cast(Callable[[Any], int], intrinsic(typed))


def _clock(context: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        i32, i64, double = ir.IntType(32), ir.IntType(64), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([i64, i64]))
        prototype = ir.FunctionType(i32, [i32, timespec.type])
        gettime = cgutils.get_or_insert_function(builder.module, prototype, "clock_gettime")
        # The clock behind time.monotonic, which macOS names differently.
        source = getattr(time, "CLOCK_UPTIME_RAW", time.CLOCK_MONOTONIC)
        builder.call(gettime, [i32(source), timespec])
        now = builder.load(timespec)
        seconds, nanos = (builder.sitofp(builder.extract_value(now, i), double) for i in (0, 1))
        return builder.fadd(seconds, builder.fmul(nanos, double(1e-9)))

    return types.float64(), emit


#: An integer that Numba does not take for a literal, for each of which it compiles a callee anew.
variable = cast(Callable[[float], int], np.int64)
#: The number of set bits in a word.
popcount = _bit_count(lambda builder, word: builder.ctpop(word))
#: The position of the lowest set bit in a word.
lowest_bit = _bit_count(lambda builder, word: builder.cttz(word, ir.IntType(1)(0)))
#: `time.monotonic()`, inside a kernel.
clock: Callable[[], float] = intrinsic(_clock)
