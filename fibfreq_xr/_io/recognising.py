"""Which reader a file needs: the one asked for, else by its content, else by its extension."""

from collections.abc import Sequence
from pathlib import Path

from .._engine.contracts.readers import HEAD_BYTES, Reader
from .._shared.errors import suggest, warn
from .._shared.reading.errors import ReadError
from .._shared.spelling import argument


def find_reader(path: Path, given: str | None, readers: Sequence[Reader]) -> Reader:
    """Among equals, the reader that was registered first wins."""
    is_folder = path.is_dir()
    head = b""
    if not is_folder:
        if not path.is_file():
            raise ReadError("It is no regular file.")
        with path.open("rb") as stream:
            if not (head := stream.read(HEAD_BYTES)):
                raise ReadError("It is empty.")
    suffix = "." + (given or path.suffix).lower().lstrip(".")
    able = [item for item in readers if item.folders or not is_folder]
    if given:
        named = [item for item in readers if item.name == suffix[1:]]
        if named and named[0] not in able:
            raise ReadError(
                f"It is a folder, and the format {given!r} is of files. Name one in it."
            )
        if named:
            return named[0]
    claiming = [item for item in able if suffix in item.extensions]
    # A format stored in a container is asked before the container, and a likely one first.
    asked = sorted(claiming if given else able, key=lambda r: (r.general, r not in claiming))
    for item in asked:
        if recognises(item, head, path):
            return item
    if is_folder:
        for item in asked:
            if item.parts and list(item.parts(path)):
                return item  # it can best say why its files make no recording
        kinds = ", ".join(item.name for item in able if item.readable)
        raise ReadError(f"It is a folder, and none of a known format ({kinds}). Name a file in it.")
    untested = [item for item in claiming if item.recognise is None]
    readable = [item for item in claiming if item.readable]
    # A reader that did not recognise the file can best say what is wrong with it.
    likely = untested or [item for item in readable if item.general] or readable
    if untested or len(likely) == 1 or (likely and likely[0].general):
        return likely[0]
    names = [item.name for item in likely or readers if item.readable]
    problem = (
        f"It is none of the known {suffix} formats."
        if likely
        else f"The format {suffix[1:]!r} is unknown.{suggest(given, names) if given else ''}"
    )
    raise ReadError(
        f"{problem} Pass {argument('format')} with one of: {', '.join(names)}. If it is none of "
        "those, export it from the program that made it as EDF or CSV."
    )


def recognises(item: Reader, head: bytes, path: Path) -> bool:
    try:
        return item.recognise is not None and bool(item.recognise(head, path))
    except (Exception, SystemExit) as error:  # one broken test must not stop every other format
        warn(
            f"The reader {item.name!r} failed to test {path.name}, and was passed over: "
            f"{type(error).__name__}: {str(error)[:200]}"
        )
        return False
