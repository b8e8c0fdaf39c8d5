"""Whether a file that a library failed on is likely to be cut short."""

import zipfile
from pathlib import Path

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = (0, 512)  # MATLAB puts its own header first
_HDF5_END_FIELD = {0: 40, 1: 44, 2: 28, 3: 28}  # where each version of the superblock has it
_SHORTEST_WHOLE = 128  # bytes; less than any binary header that is read here


def looks_truncated(path: Path, error: BaseException) -> bool:
    if isinstance(error, EOFError):
        return True
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(1024)
    if head.startswith(b"PK\x03\x04"):  # a zip file's directory is at its end
        return not zipfile.is_zipfile(path)
    for start in _HDF5_STARTS:
        if head.startswith(_HDF5, start):
            at = start + _HDF5_END_FIELD.get(int.from_bytes(head[start + 8 : start + 9], "big"), 0)
            return (
                len(head) < at + 8
                or int.from_bytes(head[at : at + 8], "little") > path.stat().st_size
            )
    if head.startswith(b"MATLAB 7.3"):
        return len(head) < _HDF5_STARTS[1] + len(_HDF5)
    # SciPy reads a classic netCDF file's header through, and fails where the data fall short.
    is_classic = head.startswith(b"CDF") and isinstance(error, ValueError | IndexError)
    return is_classic or (head.startswith(b"\x93NUMPY") and len(head) < _SHORTEST_WHOLE)
