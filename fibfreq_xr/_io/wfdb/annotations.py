"""WFDB annotation files, read as far as they are sound.

The wfdb package loops for ever on a damaged definition, and takes the rate from its own reading of
the header.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..._shared.errors import warn
from ..._shared.reading.decoding import decode_field

# The standard mnemonic of each code, from 1 on. The codes 15 and 17 have none.
_MNEMONICS = 'NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
SYMBOLS = {code: symbol for code, symbol in enumerate(_MNEMONICS, 1) if symbol != " "}
_NOTE = 22  # the code of a comment; those at sample 0 define the file's rate and symbols
_SKIP, _TEXT = 59, 63  # the codes from _SKIP up modify an annotation and are none themselves


def read_annotations(path: Path, fs: float) -> pd.DataFrame:
    """Return ``time``, ``sample``, ``symbol`` and ``note``. `fs` is the record's frame rate."""
    marks, is_whole = _parse(path.read_bytes())
    symbols = dict(SYMBOLS)
    for note in (note for sample, code, note in marks if (sample, code) == (0, _NOTE)):
        if rate := re.fullmatch(r"## time resolution: (\d+\.?\d*(?:e\+?\d+)?)", note):
            fs = float(rate[1]) or fs
        elif defined := re.match(r"(\d\d?) (\S+) ", note):
            symbols[int(defined[1])] = defined[2]
    marks = [mark for mark in marks if mark[1] and mark[:2] != (0, _NOTE)]
    if not is_whole:
        warn(f"{path.name} is damaged or cut short. Its first {len(marks)} annotations were read.")
    samples = np.array([sample for sample, _, _ in marks], dtype=np.int64)
    return pd.DataFrame(
        {
            "time": samples / fs,
            "sample": samples,
            "symbol": [symbols.get(code, f"[{code}]") for _, code, _ in marks],
            "note": [note for _, _, note in marks],
        }
    )


def annotation_text(symbol: str, note: str) -> str:
    """Return what a mark says. Only a change of rhythm may read as one, such as "(VT"."""
    if symbol == "+" and note:
        return "(" + note.removeprefix("(")
    if symbol == SYMBOLS[_NOTE] and note:
        return note.removeprefix("(")
    return symbol


def _parse(raw: bytes) -> tuple[list[tuple[int, int, str]], bool]:
    """Return each annotation's sample, code and note, and whether the file ends as it should."""
    words = np.frombuffer(raw, "<u2", len(raw) // 2).tolist()
    marks: list[tuple[int, int, str]] = []
    sample = at = 0
    while at < len(words) and words[at]:
        code, value = words[at] >> 10, words[at] & 0x3FF
        at += 1
        if code < _SKIP:
            sample += value
            marks.append((sample, code, ""))
        elif code == _SKIP:
            step = words[at] << 16 | words[at + 1] if at + 1 < len(words) else 0
            sample += step - (step >> 31 << 32)
            at += 2
        elif code == _TEXT:
            length = value & 0xFF
            text, at = raw[2 * at : 2 * at + length], at + (length + 1) // 2
            if marks and len(text) == length:
                marks[-1] = (*marks[-1][:2], decode_field(text.partition(b"\0")[0]).strip())
    return marks, at < len(words) and not any(words[at:])
