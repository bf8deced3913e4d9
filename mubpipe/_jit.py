"""How kernels are compiled, and the few primitives that Numba does not offer.

Numba's own cache suits this package badly in two ways, so `_Cache` adjusts it. It checks only
the file that defines a kernel, not those of the kernels that it calls. And before loading
machine code it imports its whole compiler, which takes longer than solving most patients.
"""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, types
from numba.core.runtime import rtsys
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    texts = (text for path in sources if b"_jit import" in (text := path.read_bytes()))
    return hashlib.sha256(b"".join(texts)).hexdigest()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _source_digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # A damaged cache file can fail in any way, and is only a miss.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs only another compilation.
            super().save_overload(sig, data)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        compiled._cache = _Cache(function)
    return cast(F, compiled)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel is loaded, or is on disk for this processor and this source."""
    if compiled.signatures or not isinstance(compiled._cache, _Cache):
        return bool(compiled.signatures)
    here = compiled.targetctx.codegen().magic_tuple()
    with suppress(Exception):  # As in `load_overload`.
        index = compiled._cache._cache_file._load_index()
        return any(key[1] == here and digest == _source_digest() for key, digest in index)
    return False


def inner(function: F) -> F:
    """Compile a function that only kernels call. It counts no references, so cannot allocate."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def _popcount(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit


def _lowest_bit(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.uint64), emit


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
popcount: Callable[[Any], int] = intrinsic(_popcount)
#: The position of the lowest set bit in a word.
lowest_bit: Callable[[Any], int] = intrinsic(_lowest_bit)
#: `time.monotonic()`, inside a kernel.
clock: Callable[[], float] = intrinsic(_clock)
