"""VTK's XML files, ``.vtu`` and ``.vtp``: the points and cells, and none of their data."""

import base64
import lzma
import re
import zlib
from typing import Any

import numpy as np

from fibfreq_xr._shared.errors import import_extra
from fibfreq_xr.plugin import ReadError, check_size

from ._cells import Cells, by_size, by_vtk_code

_UNPACKERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")
_BASE64_RUN = re.compile(rb"[A-Za-z0-9+/]+=*")  # an array's header may be padded on its own


class _Arrays:
    def __init__(self, content: bytes) -> None:
        self._appended, self._is_raw = b"", False
        if found := _APPENDED.search(content):  # raw bytes are no XML
            self._appended = content[found.end() : content.rindex(b"</AppendedData")]
            self._is_raw = b"raw" in found[1]
            content = content[: found.start()] + b"</VTKFile>"
        self.root = import_extra("defusedxml.ElementTree", "mesh", "Reading VTU").fromstring(
            content
        )
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        offsets = (int(one.get("offset", 0)) for one in self.root.iterfind(".//*[@offset]"))
        self._ends = [*sorted(offsets), len(self._appended)]

    def values(self, array: Any) -> np.ndarray:
        if array.get("format", "ascii") == "ascii":
            return np.array((array.text or "").split(), float)
        stored, is_raw = "".join((array.text or "").split()).encode(), False
        if array.get("format") == "appended":
            start = int(array.get("offset"))
            stored = self._appended[start : next(end for end in self._ends if end > start)]
            is_raw = self._is_raw
        if not is_raw:
            stored = b"".join(map(base64.b64decode, _BASE64_RUN.findall(stored)))
        return np.frombuffer(self._unpacked(stored), self._dtype(array.get("type")))

    def _dtype(self, name: str) -> np.dtype:
        return np.dtype(name.lower()).newbyteorder(self._order)  # type: ignore[arg-type]

    def _unpacked(self, stored: bytes) -> bytes:
        """Sizes come first: of the array, or of its blocks before and after their compression."""
        word = self._dtype(self.root.get("header_type", "UInt32"))
        first = int(np.frombuffer(stored, word, 1)[0])
        if not (compressor := self.root.get("compressor")):
            return stored[word.itemsize : word.itemsize + first]
        if compressor not in _UNPACKERS:
            raise ReadError("Its compression is neither ZLib nor LZMA. Save it with one of those.")
        header = np.frombuffer(stored, word, 3 + first)
        n_blocks, block_bytes, _, *sizes = header.tolist()
        check_size(n_blocks * block_bytes)
        blocks, at = [], header.nbytes
        for size in sizes:
            unpacker = _UNPACKERS[compressor]()
            blocks.append(unpacker.decompress(stored[at : at + size], block_bytes + 1))
            if not unpacker.eof:
                raise ValueError("A block is damaged.")
            at += size
        return b"".join(blocks)


def read_xml_vtk(content: bytes) -> tuple[np.ndarray, Cells]:
    arrays, points = _Arrays(content), np.empty((0, 3))
    cells: Cells = []
    for piece in arrays.root.iter("Piece"):
        for tag, kind in (("Cells", ""), ("Polys", "polygon"), ("Strips", "strip")):
            if (count := int(piece.get(f"NumberOf{tag}", 0))) == 0:
                continue
            named = {array.get("Name"): array for array in piece.find(tag)}
            ends = arrays.values(named["offsets"]).astype(np.int64).reshape(count)
            sizes = np.diff(ends, prepend=0)
            nodes = arrays.values(named["connectivity"]).astype(np.int64) + len(points)
            if kind:
                cells += by_size(kind, sizes, ends - sizes, nodes)
            else:
                cells += by_vtk_code(arrays.values(named["types"]), sizes, ends - sizes, nodes)
        own = arrays.values(piece.find("Points/DataArray"))
        points = np.vstack([points, own.reshape(int(piece.get("NumberOfPoints")), 3)])
    return points, cells
