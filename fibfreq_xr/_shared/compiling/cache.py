"""Keep compiled kernels on disk, under a key that covers all that went into them.

numba checks only the file of the kernel itself. But it also builds in the kernels that it calls
and the constants that it reads, wherever they live, so an upgrade could leave old code running.
"""

import hashlib
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from itertools import chain
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .notice import announce

# These are covered by their version numbers, and not walked.
_LIBRARIES = frozenset({"numba", "numpy", *sys.stdlib_module_names})
_PATIENCE = 30.0  # s to wait for another process: no kernel takes so long, so that one is stuck
_CONSTANTS = (int, float, complex, str, bytes, np.generic, np.ndarray, np.dtype)


def enable_cache(dispatcher: Any) -> None:
    """Give a numba function a disk cache, if there is a safe one to be had.

    Code is also taken from a folder that can't be written, such as an image's. With a numba that no
    longer has the parts used here, the function is compiled once in each process instead. A cache
    may only ever cost time.
    """
    with suppress(ImportError, AttributeError, OSError, RuntimeError, TypeError):
        if hasattr(dispatcher, "_cache"):
            dispatcher._cache = _cache_class()(dispatcher)


def is_kept(dispatcher: Any) -> bool:
    """Say whether what is compiled now will be saved."""
    return bool(getattr(getattr(dispatcher, "_cache", None), "is_writable", False))


@cache
def _cache_class() -> type:
    from numba.core import caching

    own_key = caching.FunctionCache._index_key
    # Where numba looks, in its own order. It passes over a folder that it can't write.
    usual = caching.CompileResultCacheImpl._locator_classes
    unchecked: list[Any] = [
        type(kind.__name__, (kind,), {"ensure_cache_path": lambda _: None}) for kind in usual
    ]

    class AnyFolder(caching.CompileResultCacheImpl):
        _locator_classes = usual + unchecked

    class WholeSourceCache(caching.FunctionCache):
        _impl_class = AnyFolder

        def __init__(self, dispatcher: Any) -> None:
            super().__init__(dispatcher.py_func)
            self.is_writable = type(self._impl.locator) not in unchecked
            self._cache_file: Any = _SealedFile(self._cache_file, self._read_only_files)
            self._dispatcher, self._turn = dispatcher, _Turn(dispatcher)

        def _read_only_files(self) -> Iterator[Any]:
            function = self._dispatcher.py_func
            for kind in unchecked:
                locator = kind.from_function(function, function.__code__.co_filename)
                if locator is not None and not _can_be_written(locator.get_cache_path()):
                    yield caching.IndexDataCacheFile(
                        locator.get_cache_path(),
                        self._impl.filename_base,
                        locator.get_source_stamp(),
                    )

        def _index_key(self, *args: Any) -> Any:
            # Taken at the first call: at import, the callees may not be defined yet.
            return own_key(self, *args), _fingerprint(self._dispatcher)

        def load_overload(self, *args: Any) -> Any:
            with suppress(Exception):
                found = super().load_overload(*args)
                if found is not None or not self.is_writable:
                    return found
                self._turn.wait(self.cache_path)
                return super().load_overload(*args)
            return None

        def save_overload(self, *args: Any) -> None:
            with suppress(Exception):
                super().save_overload(*args)

    return WholeSourceCache


def _can_be_written(folder: str) -> bool:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class _Turn:
    """Lets one process compile a kernel, while the others wait for it and then load it."""

    def __init__(self, dispatcher: Any) -> None:
        self._name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}.lock"
        self._held = ExitStack()
        self._compile, dispatcher.compile = dispatcher.compile, self._compile_and_release

    def wait(self, folder: str) -> None:
        from filelock import FileLock

        announce()
        self._held.enter_context(FileLock(Path(folder, self._name), timeout=_PATIENCE))

    def _compile_and_release(self, signature: Any) -> Any:
        try:
            return self._compile(signature)
        finally:
            with suppress(OSError):
                self._held.close()


class _SealedFile:
    """Stands in for numba's cache file, and gives back only what was saved whole under that key.

    Damaged machine code would run. So would another kernel's, if a write failed after the index
    had been changed to point at its file.
    """

    def __init__(self, file: Any, others: Callable[[], Iterator[Any]]) -> None:
        self._file, self._dump, self.flush = file, file._dump, file.flush
        self._others = others

    def load(self, key: Any) -> Any:
        for file in chain([self._file], self._others()):
            with suppress(Exception):  # of a damaged file, or one that may not be read
                if (entry := file.load(key)) is None:
                    continue
                saved_key, digest, contents = entry
                if saved_key == key and digest == hashlib.sha256(contents).digest():
                    return pickle.loads(contents)
        return None

    def save(self, key: Any, data: Any) -> None:
        contents = self._dump(data)
        entry = key, hashlib.sha256(contents).digest(), contents
        try:
            self._file.save(key, entry)
        except Exception:  # the index may be damaged, and would stay so
            self.flush()
            self._file.save(key, entry)


def _fingerprint(dispatcher: Any) -> str:
    import numba

    checks_bounds = getattr(numba.config, "BOUNDSCHECK", None)
    digest = hashlib.sha256(f"{np.__version__} {checks_bounds}".encode())
    for part in _ingredients(dispatcher, (), set()):
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()


def _ingredients(item: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[bytes]:
    """Yield what `item` adds to compiled code. `names` are those that its user mentions."""
    if item is None or isinstance(item, _CONSTANTS):
        yield pickle.dumps(item, protocol=4)
        return
    if isinstance(item, tuple):
        yield repr(getattr(item, "_fields", len(item))).encode()
        for member in item:
            yield from _ingredients(member, names, seen)
        return
    visit = (id(item), names if isinstance(item, ModuleType | type) else ())
    if visit in seen or _is_library(item):
        return
    seen.add(visit)
    if isinstance(item, FunctionType):
        yield from _function_ingredients(item, seen)
    elif isinstance(item, ModuleType | type):  # as in `dsp.fill_phasor`, or an enum's member
        yield repr(getattr(item, "_fields", None)).encode()
        for name in names:
            if name in vars(item):
                yield from _ingredients(vars(item)[name], names, seen)
    elif (wrapped := _python_function(item)) is not None:
        options = getattr(item, "targetoptions", {})
        yield repr(sorted((k, _in_order(v)) for k, v in options.items())).encode()
        yield from _ingredients(wrapped, (), seen)
    elif hasattr(item, "_value_"):
        yield repr(item._value_).encode()


def _in_order(value: Any) -> Any:
    """Sort a set, such as the fastmath flags: its order differs between processes."""
    members = getattr(value, "flags", value)
    return sorted(map(repr, members)) if isinstance(members, set | frozenset) else members


def _python_function(item: Any) -> Callable[..., Any] | None:
    """Return the function inside a numba dispatcher or ufunc."""
    return getattr(getattr(item, "_dispatcher", item), "py_func", None)


def _is_library(item: Any) -> bool:
    owner = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
    return str(owner).partition(".")[0] in _LIBRARIES


def _function_ingredients(function: FunctionType, seen: set[Any]) -> Iterator[bytes]:
    # The code as it was loaded, which is what numba compiles even if the file has changed since.
    codes = list(_nested(function.__code__))
    for code in codes:
        literals = [_in_order(c) for c in code.co_consts if not isinstance(c, CodeType)]
        yield code.co_code + repr((literals, code.co_names, code.co_varnames)).encode()
    with suppress(OSError):  # the file too: a plain function is compiled from an overload in it
        yield Path(function.__code__.co_filename).read_bytes()
    names = tuple(dict.fromkeys(name for code in codes for name in code.co_names))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    for item in (*used, function.__defaults__):
        yield from _ingredients(item, names, seen)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for literal in code.co_consts:
        if isinstance(literal, CodeType):
            yield from _nested(literal)
