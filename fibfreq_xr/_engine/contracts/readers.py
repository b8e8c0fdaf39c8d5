"""What a file reader is, and the decorator that makes one."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .options import REQUIRED, check_name, read_options
from .recording import Recording

# Arguments that `read` names itself. A reader gets those that it asks for.
SHARED_ARGUMENTS = (
    "fs",
    "leads",
    "variable",
    "sheet",
    "block",
    "rate",
    "time_axis",
    "time_units",
    "delimiter",
    "decimal",
    "encoding",
    "pauses_as_gaps",
)
# `read` and xarray's `open_dataset` keep these, so an option of the same name could never be set.
_RESERVED = frozenset({"path", "chunks", "format", "engine", "cache", "drop_variables"})
HEAD_BYTES = 1 << 16


class Reader:
    """A reader of one file format. Make one with :func:`reader`; calling it calls the function."""

    extensions: tuple[str, ...]
    recognise: Callable[[bytes, Path], bool] | None
    general: bool
    folders: bool
    lazy: bool
    readable: bool
    needs: str
    parts: Callable[[Path], Iterable[Path]] | None
    also_named: str

    def __init__(self, name: str, function: Callable[..., Recording]) -> None:
        self.name = check_name(name)
        self.function = function
        self.__doc__ = inspect.getdoc(function) or ""
        self.summary = " ".join(self.__doc__.split("\n\n")[0].split())
        self._options = read_options(function)
        if reused := sorted(_RESERVED & self._options.keys()):
            raise ValueError(f"{name!r} uses {reused}, which read takes itself. Rename it.")
        if required := [key for key, item in self._options.items() if item.default is REQUIRED]:
            raise ValueError(f"Give the options {required} of {name!r} a default, such as None.")
        try:
            inspect.signature(function).bind("path", **self._options)
        except TypeError:
            raise ValueError(f"The function of {name!r} must take (path, *, options...).") from None

    def __call__(self, *args: Any, **kwargs: Any) -> Recording:
        return self.function(*args, **kwargs)

    def __repr__(self) -> str:
        return f"<Reader {self.name}({', '.join(map(str, self._options.values()))})>"


def reader(
    name: str,
    *,
    extensions: Iterable[str] = (),
    recognise: Callable[[bytes, Path], bool] | None = None,
    general: bool = False,
    folders: bool = False,
    lazy: bool = False,
    readable: bool = True,
    needs: str = "",
    parts: Callable[[Path], Iterable[Path]] | None = None,
    also_named: str = "",
) -> Callable[[Callable[..., Recording]], Reader]:
    """Turn ``f(path, *, ...)`` into a reader, for the hook ``fibfreq_readers`` to return.

    ``path`` is an absolute ``Path`` that exists and is not empty. ``f`` returns a
    :class:`Recording` of what the file states, or raises :class:`ReadError`; any other exception
    becomes a ValueError that names the file. ``f`` may be handed a file of another format through
    ``format=`` or its extension. The first paragraph of its docstring is the format's summary.

    Keyword-only parameters are the options, and need defaults. One named like an argument of
    ``read`` (``fs``, ``leads``, ``variable``, ``sheet``, ``block``, ``rate``, ``time_axis``,
    ``time_units``, ``delimiter``, ``decimal``, ``encoding``, ``pauses_as_gaps``) gets the caller's
    value, ``leads`` as a list. ``read`` applies ``fs``, ``leads`` and ``time_units`` afterwards in
    any case. Any other option becomes a keyword of ``read`` and a flag of the command, checked
    against its annotation. A line ``name: text`` in the docstring is its help. By convention,
    ``allow_truncated=False`` asks for a file that ends early to be read as far as it goes.

    Parameters
    ----------
    name
        What users pass as ``format``.
    extensions
        Such as ``[".ecg"]``. They decide only where no reader recognises the content.
    recognise
        ``recognise(head, path)`` says whether the file is of this format, whatever its extension.
        ``head`` is its first 64 KiB. It is asked about every file that is read, so it must be quick
        and sure: open `path`, or a file beside it, only once ``head`` makes the format likely.
    general
        The format is a container, such as HDF5, in which other formats are stored. Their readers
        are asked first. If it is not `readable` either, a study passes over such files.
    folders
        The reader also takes folders. `recognise` is then asked about those too, with an empty
        ``head``.
    lazy
        It returns :class:`LazySamples`, so ``chunks=`` reads only what is needed.
    readable
        False for a format that is only recognised: ``f`` raises a :class:`ReadError` that says how
        to export from it.
    needs
        What must be installed for it, such as the extra "io". ``formats()`` shows it.
    parts
        ``parts(path)`` lists the files that make up the recording at a file or folder, the main one
        first. A study takes them for one recording, and looks for others among the rest of a
        folder's files. Without it, a recording is one file, or all that its folder holds.
    also_named
        "text" for a kind of text file that ``format="text"`` should hand to this reader.

    See Also
    --------
    Recording, Timing, fibfreq_xr.formats

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr.plugin import Recording, Timing, reader
    >>> @reader("rig", extensions=[".rig"], recognise=lambda head, path: head.startswith(b"RIG "))
    ... def read_rig(path):
    ...     '''Our rig: a line such as "RIG 2 kHz", then one sample a line.'''
    ...     first, *rows = path.read_text().splitlines()
    ...     rate = Timing.rate(first.removeprefix("RIG "), "its first line")
    ...     return Recording(np.array(rows, float), timing=[rate], units="mV")
    >>> read_rig
    <Reader rig()>
    """

    def decorate(function: Callable[..., Recording]) -> Reader:
        made = Reader(name, function)
        listed = [extensions] if isinstance(extensions, str) else extensions
        made.extensions = tuple("." + extension.lower().lstrip(".") for extension in listed)
        made.recognise, made.general, made.folders = recognise, general, folders
        made.lazy, made.readable, made.needs = lazy, readable, needs
        made.parts, made.also_named = parts, also_named
        return made

    if callable(name):
        raise ValueError('Give the reader a name: @reader("name").')
    return decorate
