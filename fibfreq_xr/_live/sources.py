"""The streams that a monitor can follow, and the thread that feeds it from one."""

import threading
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol

import numpy as np
import xarray as xr

from .._engine.run.traces import one_array
from .._engine.time.axis import time_axis
from .._episodes.leads import electrical_leads
from .._shared.errors import import_extra, listing, suggest, warn
from .readings import Reading

_POLL = 0.005  # seconds between two looks at a stream that has nothing new
_STALLED = 1.0  # seconds without a sample
_LOST = 0.25  # seconds of jump in the time stamps; a busy sender's stamps jitter by less
_LONGEST_LOSS = 600.0  # seconds of it that are counted, so that a clock's reset can't fill memory
_LSL_CHUNK = 1024  # samples, the most that pylsl gives at once
_UNPACED_BLOCK = 10.0  # seconds of a recording at a time


class Stream(Protocol):
    fs: float
    leads: list[str]
    attrs: dict[Any, Any]
    is_live: bool  # it goes on without us, so readings may have to be skipped

    def resume(self) -> None: ...

    def pull(self) -> np.ndarray | None:
        """Return the new samples as (lead, time), which may be none; or None at the end."""


class RecordedStream:
    def __init__(
        self, data: xr.DataArray | xr.Dataset, fs: float | None, dim: Hashable, paced: bool
    ) -> None:
        array = electrical_leads(one_array(data, dim))
        self.fs, self.attrs, self.is_live = time_axis(array, fs=fs, dim=dim).fs, array.attrs, paced
        others = [name for name in array.dims if name != dim]
        if len(others) > 1:
            raise ValueError(
                f"A monitor follows one trace or some leads; got the dimensions {array.dims}. "
                "Pick some with .isel(), or average them."
            )
        self.leads = [str(name) for name in array[others[0]].values] if others else ["0"]
        self._samples, self._position = array.variable.transpose(..., dim), 0
        self.resume()

    def resume(self) -> None:
        self._began = time.monotonic() - self._position / self.fs

    def pull(self) -> np.ndarray | None:
        first = self._position
        if first >= self._samples.shape[-1]:
            return None
        if self.is_live:
            self._position = max(int((time.monotonic() - self._began) * self.fs), first)
        else:
            self._position += round(_UNPACED_BLOCK * self.fs)
        return np.atleast_2d(self._samples[..., first : self._position].values)


class LslStream:
    is_live = True

    def __init__(self, name: str, leads: Sequence[str] | None, timeout: float) -> None:
        self._lsl = lsl = import_extra("pylsl", "live", "Following an LSL stream")
        found = [] if "'" in name else lsl.resolve_byprop("name", name, timeout=timeout)
        if not found:  # the query can't hold a quote, but the whole list can
            every = lsl.resolve_streams(min(timeout, 1.0))
            if not (found := [info for info in every if info.name() == name]):
                names = sorted({info.name() for info in every})
                raise ValueError(
                    f"No LSL stream named {name!r} was found.{suggest(name, names)} Those that "
                    f"were found: {listing(map(repr, names), 20) or 'none'}."
                )
        self._inlet = lsl.StreamInlet(found[0], recover=False)
        info = self._inlet.info(timeout)
        self.fs, self.attrs = info.nominal_srate(), {"source": f"LSL stream {name}"}
        if not self.fs > 0 or info.channel_format() == lsl.cf_string:
            raise ValueError(f"The stream {name!r} holds markers, and no evenly sampled signal.")
        names = _channel_names(info)
        self.leads = names if leads is None else [leads] if isinstance(leads, str) else list(leads)
        if unknown := [lead for lead in self.leads if lead not in names]:
            raise ValueError(
                f"The stream has no channel {unknown[0]!r}. It has {listing(names, 20)}."
            )
        self._channels = slice(None) if leads is None else [names.index(n) for n in self.leads]
        self._last_stamp: float | None = None
        self._inlet.open_stream(timeout)

    def resume(self) -> None:
        """The inlet has kept what came meanwhile, or the stamps will show what it lost."""

    def pull(self) -> np.ndarray | None:
        samples, stamps = [], []
        try:
            while (chunk := self._inlet.pull_chunk(timeout=0.0))[1]:
                samples += chunk[0]
                stamps += chunk[1]
                if len(chunk[1]) < _LSL_CHUNK:
                    break
        except self._lsl.util.LostError:
            if not stamps:
                return None
        if not stamps:
            return np.empty((len(self.leads), 0))
        jumps = np.diff(stamps, prepend=stamps[0] if self._last_stamp is None else self._last_stamp)
        self._last_stamp = stamps[-1]
        missing = np.minimum(jumps - 1 / self.fs, _LONGEST_LOSS)
        n_lost = np.where(missing > _LOST, np.rint(missing * self.fs), 0).astype(int)
        places = np.arange(len(stamps)) + np.cumsum(n_lost)
        block = np.full((len(self.leads), places[-1] + 1), np.nan)
        block[:, places] = np.array(samples, float).T[self._channels]
        return block


def _channel_names(info: Any) -> list[str]:
    names, channel = [], info.desc().child("channels").child("channel")
    for index in range(info.channel_count()):
        names.append(channel.child_value("label") or str(index))
        channel = channel.next_sibling()
    return names


class Feeder:
    """Moves a stream's samples into a monitor, on a thread of its own."""

    def __init__(
        self,
        stream: Stream,
        push: Callable[[np.ndarray, bool], list[Reading]],
        stall: Callable[[], Reading],
    ) -> None:
        self._stream, self._push, self._stall = stream, push, stall
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()
        self._on_reading: Callable[[Reading], Any] | None = None
        self._error: Exception | None = None
        self.state = "stopped"

    def start(self, on_reading: Callable[[Reading], Any] | None) -> None:
        self._on_reading = on_reading or self._on_reading
        if self.state == "stopped":
            self.state, self._error = "running", None
            self._stopping.clear()
            self._stream.resume()
            self._thread = threading.Thread(target=self._run, name="fibfreq monitor", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread is not None and self._thread is not threading.current_thread():
            self._thread.join()

    def wait(self) -> None:
        while self._thread is not None and self._thread.is_alive():
            self._thread.join(0.1)  # so that Ctrl-C is heard, on Windows too
        if self._error is not None:
            raise self._error

    def _run(self) -> None:
        try:
            self._follow()
        except Exception as error:
            self._error = error
            if not isinstance(error, BrokenPipeError):
                warn(f"The monitor stopped, because of {error!r}.")
        finally:
            if self.state != "ended":
                self.state = "stopped"

    def _follow(self) -> None:
        last_heard = time.monotonic()
        while not self._stopping.is_set():
            if (block := self._stream.pull()) is None:
                self.state = "ended"
                if isinstance(self._stream, LslStream):
                    warn("The stream has ended.")
                return
            if block.shape[1]:
                self.state = "running"
                self._tell(self._push(block, self._stream.is_live))
                last_heard = time.monotonic()
            elif self.state == "running" and time.monotonic() - last_heard > _STALLED:
                self.state = "stalled"
                self._tell([self._stall()])
                warn(f"The stream has stalled: no sample has come for {_STALLED:g} s.")
            if self._stream.is_live:
                self._stopping.wait(_POLL)

    def _tell(self, readings: Sequence[Reading]) -> None:
        if self._on_reading is not None:
            for reading in readings:
                self._on_reading(reading)
