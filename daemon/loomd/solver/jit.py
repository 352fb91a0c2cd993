"""How kernels are compiled, and where they are kept."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])


def _cache_folder() -> Path | None:
    """A folder for this very source: numba alone misses a change in a kernel called from another file."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK} {Path(__file__).parent}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    try:
        base = os.environ.get("NUMBA_CACHE_DIR") or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = Path(base) / "loomd" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


CACHE_FOLDER = _cache_folder()


def _decorator(**options: bool) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
        try:
            compiler = numba.njit(
                cache=CACHE_FOLDER is not None, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
            )
            return cast(F, compiler(function))
        finally:
            numba.config.CACHE_DIR = previous

    return decorate


kernel = _decorator()
# Counting references to an instance's arrays costs more than most loops over them, and makes
# threads fight over the counts. These two kinds count none, and so cannot allocate.
loop = _decorator(_nrt=False)
inline = _decorator(_nrt=False, forceinline=True, no_cpython_wrapper=True)  # for kernels to call, never Python

# In a kernel, `int` leaves an unsigned value unsigned, and a literal argument compiles its callee once more.
signed = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[bool], bool], np.bool_)
