"""How kernels are compiled, and where the result is kept.

numba notices a change only in the file of the function that it cached, not in the files of its callees.
So the cache folder is named after the content of all of them. It lies outside the package, which may be
read-only. Kernels of another package may call these, and get a folder within, named after their own sources.
"""

import gc
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from nowait.planning.kernels.seals import discard_damaged

_Function = TypeVar("_Function", bound=Callable[..., Any])

_MARK = "complete"
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_CALLEES = {"paper": ["timetable"]}  # the packages whose kernels another's call, besides this one

# Sums of unsigned integers are unsigned in numba, and a variable that is also given a signed one is a float.
int64 = cast(Callable[[Any], int], np.int64)


@cache
def cache_folder() -> Path | None:
    """The first writable of `NOWAIT_CACHE_DIR`, the user's cache and a private temporary folder."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "problem.py", here.parent / "params.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    digest.update(numba.__version__.encode())
    for root in (_configured_root, _user_root, _temporary_root):
        with suppress(OSError, KeyError, RuntimeError):
            folder = root() / f"kernels-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return _checked(folder)
    return None


@cache
def cache_folder_of(package: Path) -> Path | None:
    """Where the kernels are kept whose source files lie in `package`."""
    shared = cache_folder()
    if shared is None or package == Path(__file__).parent:
        return shared
    callees = (package.parents[1] / name / package.name for name in _CALLEES.get(package.parent.name, ()))
    sources = [path for each in (package, *callees) for path in sorted(each.glob("*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    return _checked(shared / f"{package.parent.name}-{digest.hexdigest()[:16]}")


def _checked(folder: Path) -> Path:
    if not discard_damaged(folder):
        with suppress(OSError):
            (folder / _MARK).unlink()
    return folder


def is_complete(folder: Path | None) -> bool:
    return folder is not None and (folder / _MARK).exists()


@contextmanager
def filling(folder: Path | None) -> Iterator[None]:
    """For a block that calls every kernel of a cache folder, after which that is complete."""
    was_complete, collects = is_complete(folder), gc.isenabled()
    gc.disable()  # numba makes millions of objects, and walking them takes a tenth of the time
    try:
        yield
    finally:
        if collects:
            gc.enable()
    if not was_complete:
        gc.collect()
        if folder and discard_damaged(folder):
            with suppress(OSError):
                (folder / _MARK).touch()


def _configured_root() -> Path:
    return Path(os.environ["NOWAIT_CACHE_DIR"])


def _user_root() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "nowait"


def _temporary_root() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else 0
    root = Path(tempfile.gettempdir()) / f"nowait-{user}"
    root.mkdir(mode=0o700, exist_ok=True)
    if root.lstat().st_uid != user:  # the cache holds code, so it must not be another user's
        raise PermissionError(root)
    return root


class Locator:
    """Tells numba where a kernel is cached. The folder's name stands for the sources, wherever they lie."""

    def __init__(self, folder: Path, line: int) -> None:
        self._folder, self._line = folder, line

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "Locator | None":
        folder = cache_folder_of(Path(source).parent)
        return cls(folder / "numba", function.__code__.co_firstlineno) if folder else None

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.parent.name

    def get_disambiguator(self) -> str:
        return str(self._line)


@contextmanager
def _located() -> Iterator[bool]:
    """Other users of numba keep their own locators. Gives whether there is a cache."""
    others, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}.Locator"
    try:
        yield cache_folder() is not None
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = others


def _cached(function: _Function, **options: bool) -> _Function:
    with _located() as caches:
        return cast(_Function, numba.njit(cache=caches, nogil=True, **_OPTIONS, **options)(function))


def c_function(function: Callable[..., Any], signature: object) -> Any:
    """Compiled at once, or loaded."""
    with _located() as caches:
        return numba.cfunc(signature, cache=caches, error_model="numpy", _nrt=False)(function)


def kernel(function: _Function) -> _Function:
    """A hot loop that Python calls. Counting references to arrays would cost more than the work itself."""
    return _cached(function, _nrt=False)


def allocating_kernel(function: _Function) -> _Function:
    """A kernel that Python calls, and that may make arrays."""
    return _cached(function)


def _internal(function: _Function, **options: bool) -> _Function:
    return cast(_Function, numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS, **options)(function))


def inlined(function: _Function) -> _Function:
    """A small part of a kernel, which costs no call."""
    return _internal(function, forceinline=True)


def step(function: _Function) -> _Function:
    """A larger or rarer part of a kernel."""
    return _internal(function)
