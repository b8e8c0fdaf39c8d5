"""Replace a file only by a whole one, and never an input."""

import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from .errors import import_extra

_PARTIAL = re.compile(r"(\.[0-9a-f]{32}\.partial)(\.lock)?")
_NO_LOCK = (OSError, NotImplementedError)  # another process has it, or the drive has no locks
_WRITERS = {".nc": ("netCDF4", "netCDF"), ".xlsx": ("openpyxl", "xlsx")}


def check_target(target: str, suffixes: Sequence[str], inputs: Sequence[str]) -> None:
    """Refuse, before any work, a file that can't be written or would replace an input."""
    path = Path(target)
    if path.exists() and any(os.path.exists(file) and path.samefile(file) for file in inputs):
        raise ValueError(f"The output {target} is one of the inputs. Choose another name.")
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise ValueError(
            f"The output must be a file that ends in {' or '.join(suffixes)}; got {target}."
        )
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"The output's folder, {path.parent}, does not exist or is not writable.")
    if writer := _WRITERS.get(path.suffix.lower()):
        import_extra(writer[0], "io", f"Writing {writer[1]}")


class KeptElsewhere(ValueError):
    """A file was written whole, but under another name."""

    def __init__(self, message: str, spare: Path) -> None:
        super().__init__(message)
        self.spare = spare


def spare_name(path: Path) -> Path:
    return path.with_name(f"{path.stem}-{uuid4().hex[:8]}{path.suffix}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name, which takes the place of `path` only once it is whole."""
    path = path.resolve()
    _remove_abandoned(path.parent)
    partial = path.with_name(f".{uuid4().hex}.partial")
    lock = _lock_of(partial)
    try:
        if path.parent.is_dir():  # or the lock would make the folder
            with suppress(*_NO_LOCK):
                lock.acquire()
        yield partial
        _put_in_place(partial, path)
    except OSError as error:
        if error.errno is None or partial.name not in str(error):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        _discard(partial, lock)


def _put_in_place(partial: Path, path: Path) -> None:
    with suppress(OSError):  # a file that only its owner may read must stay so
        shutil.copymode(path, partial)
    try:
        partial.replace(path)
    except OSError as error:  # Windows locks a file that is open in Excel
        spare = partial.rename(spare_name(path))
        raise KeptElsewhere(
            f"{path} could not be replaced ({error.strerror}), perhaps because it is open in "
            f"another program. The results are in {spare} instead.",
            spare,
        ) from error


def _lock_of(partial: Path) -> Any:
    """A save holds this for as long as it runs. A killed process holds no lock."""
    from filelock import FileLock

    return FileLock(f"{partial}.lock", timeout=0)


def _discard(partial: Path, lock: Any) -> None:
    with suppress(OSError):
        partial.unlink()
    lock.release()
    with suppress(OSError):
        os.unlink(lock.lock_file)


def _remove_abandoned(folder: Path) -> None:
    """Delete what killed saves have left in a folder, and nothing of a save that still runs."""
    with suppress(OSError):
        for match in filter(None, map(_PARTIAL.fullmatch, os.listdir(folder))):
            with suppress(*_NO_LOCK):
                lock = _lock_of(folder / match[1])
                lock.acquire()
                _discard(folder / match[1], lock)
