"""Public recordings, downloaded on first use and checked against their checksums.

Files are kept at ``<cache>/<dataset>/<upstream name>``. The environment variable ``FIBFREQ_DATA``
moves the cache; files put there by hand work offline.
"""

from ._cache import DownloadError, cache_path
from ._mouse_ecg import mouse
from ._physionet_records import human_examples, physionet, physionet_annotations
from ._utah import dalhousie_torso, pfeifer

__all__ = [
    "DownloadError",
    "cache_path",
    "dalhousie_torso",
    "human_examples",
    "mouse",
    "pfeifer",
    "physionet",
    "physionet_annotations",
]
