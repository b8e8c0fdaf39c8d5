"""What Multi Channel Systems' HDF5 states beside a stream's counts."""

from dataclasses import replace
from typing import Any

import numpy as np

from fibfreq_xr.plugin import ReadError, Recording, Timing, check_size

from .hdf5_time import text_of

_FIELDS = {"RowIndex", "Label", "Unit", "Exponent", "ADZero", "Tick", "ConversionFactor"}


def is_stream(signal: Any) -> bool:
    """Say whether a dataset is ``ChannelData``, over (channel, time)."""
    if not signal.name.endswith("/ChannelData") or signal.ndim != 2:
        return False
    kind = getattr(signal.parent.get("InfoChannel"), "dtype", None)
    return kind is not None and set(kind.names or ()) >= _FIELDS


def with_channel_info(counts: Recording, signal: Any) -> Recording:
    info = signal.parent["InfoChannel"]
    if info.shape != signal.shape[:1] or sorted(info["RowIndex"]) != list(range(len(info))):
        raise ReadError(f"Its {info.name!r} does not describe the {len(signal)} channels.")
    channels = info[()][np.argsort(info["RowIndex"])]
    gains = channels["ConversionFactor"] * 10.0 ** channels["Exponent"]
    ticks = np.unique(channels["Tick"]).tolist()
    timing = [Timing.interval(tick, f"the 'Tick' of {info.name!r}", units="us") for tick in ticks]
    return replace(
        counts,
        timing=timing + _stretches(signal, ticks[0]),
        names=[text_of(label) for label in channels["Label"]],
        units=[text_of(unit) for unit in channels["Unit"]],
        gains=gains,
        offsets=-gains * channels["ADZero"],
    )


def _stretches(signal: Any, tick: int) -> list[Timing]:
    """A row of the stamps has a stretch's start in µs, and its first and last sample."""
    stamps = signal.parent.get("ChannelDataTimeStamps")
    if stamps is None or stamps.shape[1:] != (3,) or (len(stamps) == 1 and stamps[0, 0] == 0):
        return []
    check_size(stamps.nbytes + 8 * signal.shape[1])
    starts, firsts, _ = stamps[()].T
    samples = np.arange(signal.shape[1])
    stretch = (np.searchsorted(firsts, samples, side="right") - 1).clip(min=0)
    times = starts[stretch] + tick * (samples - firsts[stretch])
    return [Timing.times(times, f"the dataset {stamps.name!r}", units="us")]
