"""The download cache."""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pooch

_RETRIES = 2
_TIMEOUT_SECONDS = 30


class DownloadError(OSError):
    """A file is not in the cache and could not be downloaded."""


def cache_path() -> Path:
    """Return the cache's folder: ``FIBFREQ_DATA`` if that is set, else the user's cache folder.

    See Also
    --------
    physionet

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> folder = ff.datasets.cache_path() / "vfdb"
    """
    return Path(os.environ.get("FIBFREQ_DATA") or pooch.os_cache("fibfreq-xr")).expanduser()


def fetch(
    dataset: str,
    name: str,
    base_url: str,
    sha256: str | None,
    is_valid: Callable[[Path], bool] = Path.is_file,
) -> Path:
    """Return the path of a checked file, downloading it if need be.

    pooch downloads to a temporary name and moves the file only once its checksum is right. A
    file that has no checksum, such as the list of them, must pass `is_valid` instead.
    """
    path = cache_path() / dataset / name
    # pooch wants a writable folder even for a file that is there, and a cache may be read-only.
    if path.is_file() and (pooch.file_hash(str(path)) == sha256 if sha256 else is_valid(path)):
        return path

    def download(url: str, output_file: str, store: pooch.Pooch) -> None:
        pooch.HTTPDownloader(progressbar=True, timeout=_TIMEOUT_SECONDS)(url, output_file, store)
        if not is_valid(Path(output_file)):
            raise ValueError("the server sent something else, perhaps a login page")
        _share(Path(output_file))

    store = pooch.Pooch(cache_path() / dataset, base_url, {name: sha256}, retry_if_failed=_RETRIES)
    try:
        if sha256 is None:  # with no checksum, pooch would trust the damaged copy
            path.unlink(missing_ok=True)
        store.fetch(name, downloader=download)
    except (OSError, ValueError) as error:  # requests raises OSError; a bad checksum, ValueError
        state = "has the wrong checksum" if path.exists() else "is not in the cache"
        raise DownloadError(
            f"{dataset}/{name} {state}, and the download failed: {str(error)[:300]}\n"
            f"Get {base_url}{name} and put it at {path}, or point FIBFREQ_DATA at a folder that "
            f"has {dataset}/{name}."
        ) from error
    return path


def _share(file: Path) -> None:
    """Give a download the mode of any new file. A temporary one is for its owner alone."""
    # Asking for the umask would change it for a moment, in every thread.
    probe = file.with_name(f"{file.name}.mode")
    with suppress(OSError):  # a file system may have no modes
        probe.touch()
        try:
            shutil.copymode(probe, file)
        finally:
            probe.unlink()
