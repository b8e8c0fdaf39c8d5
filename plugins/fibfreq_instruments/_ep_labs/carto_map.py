"""A CARTO 3 map: every point's ECG export, with the point's position."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from fibfreq_xr._shared.errors import listing, warn
from fibfreq_xr._shared.reading.choosing import choose, find_leads
from fibfreq_xr._shared.reading.decoding import decode_head
from fibfreq_xr._shared.reading.xml import read_xml, root_name
from fibfreq_xr.plugin import LazySamples, ReadError, Recording, reader

from .._rows import read_lines, tidy
from .carto import SYSTEM_RATE, Header, parse_header, read_export

_POINTS, _POSITIONS = "_Points_Export.xml", "_car.txt"
_ROLES = {
    "unipolar": "UnipolarMappingChannel",
    "bipolar": "BipolarMappingChannel",
    "reference": "ReferenceChannel",
}
_MISSING = -10000  # CARTO's mark for a value that it does not have
_HEADER_BYTES = 1 << 15  # enough for the labels of a thousand channels


@dataclass(frozen=True)
class _Point:
    export: Path
    header: Header
    roles: dict[str, str]


def _is_carto_map(head: bytes, path: Path) -> bool:
    if not head:
        return any(path.glob(f"*{_POINTS}"))
    text = decode_head(head[:1024])
    if mark := {"Points": "Map_Name", "Point": "Reference_Annotation"}.get(root_name(head)):
        return mark in text
    return bool(re.match(r"VERSION_\d+_\d+ .*\nP\s", text))


def _parts(path: Path) -> list[Path]:
    """Return an export's own files. CARTO puts a map's name into that of each of its text files."""
    maps = [file.name.removesuffix(_POINTS) for file in path.glob(f"*{_POINTS}")]
    marks = [*maps, "ECG_Export"]
    return [
        file
        for file in (sorted(path.iterdir()) if maps else [])
        if file.suffix.lower() in (".xml", ".mesh")
        or (file.suffix.lower() == ".txt" and any(mark in file.name for mark in marks))
    ]


@reader(
    "carto-map",
    extensions=[".xml"],
    recognise=_is_carto_map,
    folders=True,
    lazy=True,
    needs="io",
    parts=_parts,
)
def read_carto_map(
    path: Path, *, map_name: str | None = None, leads: Sequence[str] | None = None
) -> Recording:
    """A CARTO 3 map as (point, lead, time) with x, y and z: its Points_Export.xml, or its folder.

    map_name: the map to read from a CARTO export that holds several
    """
    index = _find_index(path, map_name)
    root = read_xml(index)
    # A point's own file is a map of one point.
    listed = [(p.get("ID", ""), p.get("File_Name", index.name)) for p in root.iter("Point")]
    if not listed or not all(re.fullmatch(r"[0-9]{1,9}", number) for number, _ in listed):
        raise ReadError(f"{index.name} lists no points, or one without a number.")
    numbers = [int(number) for number, _ in listed]
    points = _find_points(index.parent, numbers, [name for _, name in listed])
    found = [point for point in points if point]
    names = list(dict.fromkeys(name for point in found for name in point.header.names))
    roles = [role for role in _ROLES if any(role in point.roles for point in found)]
    if leads:
        known = list(dict.fromkeys(names + roles))
        names = [known[i] for i in dict.fromkeys(find_leads(known, leads))]
    for role in filter(names.__contains__, roles):
        _warn_of_lacking(role, dict(zip(numbers, points, strict=True)))
    length = _length(found)
    coords: dict[str, Any] = {"point": numbers} | _positions(index, root.get("Map_Name"), numbers)
    for role in roles:
        channels = [point.roles.get(role, "") if point else "" for point in points]
        coords[f"{role}_channel"] = "point", np.array(channels, dtype=object)
    return Recording(
        LazySamples((len(points), len(names), length), float, partial(_load, points, names)),
        timing=[SYSTEM_RATE],
        dims=("point", "lead", "time"),
        names=names,
        units="mV",
        coords=coords,
    )


def _find_index(path: Path, map_name: str | None) -> Path:
    if path.is_dir():
        maps = {file.name.removesuffix(_POINTS): file.name for file in path.glob(f"*{_POINTS}")}
        if not maps:
            raise ReadError(f"It holds no file *{_POINTS}, which lists a map's points.")
        return path / maps[choose(dict(sorted(maps.items())), map_name, "map_name")]
    if not path.name.endswith(_POSITIONS):
        return path
    index = path.with_name(path.name.removesuffix(_POSITIONS) + _POINTS)
    if not index.is_file():
        raise ReadError(f"It holds a CARTO map's positions. The signals need {index.name} too.")
    return index


def _in_folder(folder: Path, name: str) -> Path:
    """An export is one flat folder, so no name in it is followed out of that."""
    path = folder / PureWindowsPath(name).name
    if not path.is_file():
        raise ReadError(f"The file {path.name} is missing." if name else "It names no ECG file.")
    return path


def _find_points(folder: Path, numbers: Sequence[int], files: Sequence[str]) -> list[_Point | None]:
    """A point that cannot be read costs only itself."""
    points: list[_Point | None] = []
    headers: dict[Path, Header] = {}  # points that were taken together share an export
    failures = {}
    for number, file in zip(numbers, files, strict=True):
        try:
            ecg = read_xml(_in_folder(folder, file)).find("ECG")
            stated = {} if ecg is None else ecg.attrib
            export = _in_folder(folder, stated.get("FileName", ""))
            if export not in headers:
                with export.open("rb") as stream:
                    top = decode_head(stream.read(_HEADER_BYTES))
                headers[export] = parse_header(top.split("\n"))
            own = {role: stated[key] for role, key in _ROLES.items() if stated.get(key)}
            points.append(_Point(export, headers[export], headers[export].roles | own))
        except ReadError as error:
            failures[number] = str(error)
            points.append(None)
    if failures:
        first, cause = next(iter(failures.items()))
        if not any(points):
            raise ReadError(f"None of its points can be read. Point {first}: {cause}")
        warn(f"These points were read as NaN: {listing(failures)}. Point {first}: {cause}")
    return points


def _warn_of_lacking(role: str, points: Mapping[int, _Point | None]) -> None:
    lacking = {
        number: point.roles.get(role, "")
        for number, point in points.items()
        if point and point.roles.get(role) not in point.header.names
    }
    if lacking:
        first, channel = next(iter(lacking.items()))
        warn(
            f"The {role} channel of these points is not in their exports, so they were read as "
            f"NaN: {listing(lacking)}. Point {first} names the channel {channel!r}."
        )


def _length(points: Sequence[_Point]) -> int:
    """Count the rows of the export that is largest for its channels, and so is not cut short."""
    longest = max(points, key=lambda point: point.export.stat().st_size / len(point.header.names))
    rows = read_lines(longest.export, None)[longest.header.n_lines :]
    return sum(1 for row in rows if tidy(row))


def _positions(index: Path, map_name: str | None, numbers: Sequence[int]) -> dict[str, Any]:
    stems = (
        re.sub(r"_(Points|P\d+_Point)_Export\.xml$", "", index.name),
        PureWindowsPath(map_name or "").name,
    )
    files = [index.with_name(stem + _POSITIONS) for stem in stems]
    file = next((file for file in files if file.is_file()), None)
    known = {}
    for line in read_lines(file, None) if file else ():
        # Fields 4 to 6 are x, y and z. An eighth shows that z is not cut short.
        if len(fields := line.replace(",", ".").split()) > 7 and fields[0] == "P":
            try:
                known[int(fields[2])] = [float(field) for field in fields[4:7]]
            except ValueError:
                continue
    if lost := [number for number in numbers if number not in known]:
        warn(
            f"{(file or files[0]).name} is missing, or has no position for points {listing(lost)}."
        )
    places = np.array([known.get(number, [np.nan] * 3) for number in numbers])
    places[places == _MISSING] = np.nan
    return {axis: ("point", places[:, i], {"units": "mm"}) for i, axis in enumerate("xyz")}


def _load(
    points: Sequence[_Point | None], names: Sequence[str], key: tuple[slice, ...]
) -> np.ndarray:
    """Channels differ between points, so they go by name; one that a point lacks is NaN."""
    block = np.full([k.stop - k.start for k in key], np.nan)
    sharing: dict[Path, list[tuple[_Point, np.ndarray]]] = {}
    for point, target in zip(points[key[0]], block, strict=True):
        if point:
            sharing.setdefault(point.export, []).append((point, target))
    for export, group in sharing.items():
        try:
            header, samples = read_export(export, None, allow_truncated=False)
        except ReadError as error:
            warn(f"The points in {export.name} were read as NaN. {error}")
            continue
        channels = dict(zip(header.names, samples[:, key[2]], strict=True))
        for point, target in group:
            for name, row in zip(names[key[1]], target, strict=True):
                lead = channels.get(name, channels.get(point.roles.get(name, ""), ()))
                row[: len(lead)] = lead
    return block
