"""The band of each built-in preset, in Hz."""

from .types import Band

PRESET_BANDS: dict[str, Band] = {
    "mouse": (1.0, 45.0),
    "human": (0.5, 15.0),
    "af": (3.0, 12.0),
    "vf": (2.5, 12.0),
}
