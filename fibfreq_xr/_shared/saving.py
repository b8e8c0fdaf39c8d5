"""Replace a file only by a whole one, and never an input."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from .errors import import_extra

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
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        yield partial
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
    finally:
        partial.unlink(missing_ok=True)
