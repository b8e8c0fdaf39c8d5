"""Formats that are recognised only so that the error can say how to export from them."""

import re
from pathlib import Path

from fibfreq_xr._shared.reading.xml import root_name
from fibfreq_xr._shared.spelling import argument
from fibfreq_xr.plugin import ReadError, Recording, reader

_MICAM = (".rsh", ".rsd", ".rsm", ".gsh", ".gsd")
_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_COMPOUND_FILE = bytes.fromhex("d0cf11e0a1b11ae1")  # how Office files started until 2007
_LABCHART = (".adicht", ".adidat")
# A version letter, then a byte order mark or, in version d, a date padded with zeros.
_MULTIRECORDER = re.compile(
    rb"[ef](\x1a\x2b\x3c\x4d|\x4d\x3c\x2b\x1a)|d[ -~]{6,18}\d\d:\d\d:\d\d[ -~]{0,5}.{0,4}\0", re.S
)


def _is_micam(head: bytes, path: Path) -> bool:
    is_header = b"Data-File-List" in head and b".rsd" in head.lower()
    return is_header or path.suffix.lower() in _MICAM


@reader("micam", extensions=_MICAM, recognise=_is_micam, readable=False)
def read_micam(path: Path) -> Recording:
    """SciMedia MiCAM movies. Export them as TIFF."""
    raise ReadError(
        "It is a MiCAM recording. Open readers of that format disagree, on the frame rate too, so "
        "it is not read. Export the movie from BV Workbench or BV_Ana as a 16-bit TIFF stack, and "
        f"read that with {argument('fs')} in Hz."
    )


def _is_multirecorder(head: bytes, path: Path) -> bool:
    return bool(_MULTIRECORDER.match(head))


@reader("multirecorder", extensions=[".dat"], recognise=_is_multirecorder, readable=False)
def read_multirecorder(path: Path) -> Recording:
    """MultiRecorder movies. Export them as TIFF or npy."""
    raise ReadError(
        "It is a MultiRecorder movie. Open readers of that format disagree, on the frame rate too, "
        "so it is not read. Export it as a TIFF stack or npy file, for instance with optimap's "
        f"load_video and save_video, and read that with {argument('fs')} in Hz."
    )


def _is_adicht(head: bytes, path: Path) -> bool:
    return path.suffix.lower() in _LABCHART


@reader("adicht", extensions=_LABCHART, recognise=_is_adicht, readable=False)
def read_adicht(path: Path) -> Recording:
    """LabChart's own files. Export them as MATLAB or text."""
    raise ReadError(
        "It is in LabChart's own format, which is closed. In LabChart, use File > Export to save "
        "it as MATLAB (.mat) or as LabChart text (.txt), and read that."
    )


def _is_philips(head: bytes, path: Path) -> bool:
    return root_name(head).lower() == "restingecgdata"


@reader("philips", recognise=_is_philips, readable=False)
def read_philips(path: Path) -> Recording:
    """Philips resting ECGs in XML. Export them as DICOM or HL7 aECG."""
    raise ReadError(
        "It is a Philips (Sierra) ECG, whose compressed samples are not read. Export it from "
        "IntelliSpace ECG or the cart as a DICOM waveform or as HL7 aECG XML, and read that."
    )


def _is_scp(head: bytes, path: Path) -> bool:
    return head[16:22] == b"SCPECG" or path.suffix.lower() == ".scp"


@reader("scp", extensions=[".scp"], recognise=_is_scp, readable=False)
def read_scp(path: Path) -> Recording:
    """SCP-ECG files. Export them as DICOM, HL7 aECG or EDF."""
    raise ReadError(
        "It is an SCP-ECG file, whose compressed samples are not read. Export it as a DICOM "
        "waveform or HL7 aECG XML, or convert it to EDF, for instance with BioSig's save2gdf."
    )


def _is_other_spreadsheet(head: bytes, path: Path) -> bool:
    is_packed = head.startswith((_COMPOUND_FILE, b"PK\x03\x04"))
    is_locked = head.startswith(_COMPOUND_FILE) and path.suffix.lower() == ".xlsx"
    is_xlsx = b"xl/workbook.xml" in head
    return is_locked or (is_packed and not is_xlsx and path.suffix.lower() in _SPREADSHEETS)


@reader("spreadsheet", recognise=_is_other_spreadsheet, general=True, readable=False)
def read_spreadsheet(path: Path) -> Recording:
    """Spreadsheets in xls, xlsb, ods or Numbers format. Save them as xlsx or CSV."""
    raise ReadError(
        "It is a spreadsheet in a format that is not read, or has a password. Open it, and save it "
        "as an .xlsx workbook with no password, or as CSV."
    )
