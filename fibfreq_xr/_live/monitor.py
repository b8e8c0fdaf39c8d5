"""`Monitor`: keep the newest samples, and take a reading whenever one falls due."""

import threading
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Integral
from time import perf_counter
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr

from .. import simulate
from .._compile import warm_up
from .._engine.contracts.methods import Estimator, Recipe
from .._engine.time.axis import TimeAxis, to_seconds
from .._engine.time.windows import sliding_windows
from .._episodes.leads import other_signals
from .._shared.compiling.notice import quietly
from .._shared.errors import caught_warnings
from .._shared.steps import Step, record_after
from .._shared.types import Duration
from .analysis import Analysis
from .readings import Follower, Reading, as_dataset
from .sources import Feeder, LslStream, RecordedStream, Stream

if TYPE_CHECKING:
    from .explorer import LiveExplorer

SHOWN_SECONDS = 5.0  # of samples that are kept for the explorer, if the analysis needs fewer
_BATCH_SAMPLES = 1 << 18  # of all the windows that are estimated at once
_MOST_LAG = 0.25  # seconds of work, beyond which a stream's waiting readings are skipped


class Monitor:
    """Follow the rate of a signal while it is being recorded.

    It is for bench research. It has no guarantee of timing, and must never drive a device that is
    connected to a patient. A reading depends only on the samples up to its time, and not on how
    they were cut into blocks. The method is compiled here, so that no :meth:`push` waits for that.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    window, step
        Each reading is of the last `window` seconds, and one falls due at every `step`.
    method, band, preset, **options
        As in ``estimate``, for one method.
    recipe, recipe_options
        A recipe to apply for each reading. It gets up to 8 s before the window too, to settle on.
    leads
        Their names, or their number. Default: as many as the first block has. Several leads give
        their consensus, in which a pulse, a pressure or a breath has no vote.
    keep
        The seconds of readings that :attr:`history` holds, or None for all.

    Attributes
    ----------
    latest : Reading or None
        The newest reading.
    n_skipped : int
        The readings that were not taken, because it had fallen behind a stream.

    See Also
    --------
    Reading : What it gives.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> monitor = ff.Monitor(fs=1000, window=2, step=0.1)
    >>> reading = monitor.push(ff.simulate.electrogram_train(5.0, duration=3, snr=30).values)
    >>> reading.steady, round(reading.cycle_length)
    (True, 200)
    """

    def __init__(
        self,
        fs: float,
        window: Duration = 2,
        step: Duration = 0.1,
        *,
        method: str | Estimator = "auto",
        band: tuple[float, float] | None = None,
        preset: str | None = None,
        recipe: str | Recipe | None = None,
        recipe_options: Mapping[str, Any] | None = None,
        leads: Sequence[str] | int | None = None,
        keep: Duration | None = 3600,
        **options: Any,
    ) -> None:
        if not (isinstance(fs, int | float | np.number) and 0 < fs < np.inf):
            raise ValueError(f"fs must be a positive sampling rate in Hz; got {fs!r}.")
        self._fs = fs = float(fs)
        size = round(to_seconds(window, "window") * fs)
        self._stride = sliding_windows(TimeAxis("time", fs, size), window, step).stride
        self._analysis = Analysis(
            fs, size, method, band, preset, options, recipe, recipe_options or {}
        )
        self._follower = Follower(self._stride / fs, 1 / fs)
        self._keep = np.inf if keep is None else to_seconds(keep, "keep")
        self._readings: deque[Reading] = deque()
        self._n_kept = max(self._analysis.reach, round(SHOWN_SECONDS * fs))
        self._leads: list[str] = []
        self._buffer, self._n_buffered = np.empty((0, 0)), 0  # the newest samples are the last
        self._n_samples = self._n_due = self.n_skipped = 0
        self._marks: Sequence[float] = ()
        self._lock = threading.RLock()
        self._feeder: Feeder | None = None
        self._source_attrs: Mapping[Any, Any] = {}
        self.latest: Reading | None = None
        if leads is not None:
            self._set_leads(leads)
        self._seconds_each = self._warm_up()

    def _set_leads(self, leads: Sequence[str] | int) -> None:
        if isinstance(leads, Integral | int):
            names = [str(index) for index in range(leads)]
        else:
            names = [leads] if isinstance(leads, str) else [str(name) for name in leads]
        if not names:
            raise ValueError("A monitor needs at least one lead.")
        self._analysis.check_leads(names)
        others = other_signals(xr.Dataset(coords={"lead": names}))
        self._leads, self._voters = names, ~np.isin(names, others)
        self._buffer = np.empty((len(names), 2 * self._n_kept))

    def _warm_up(self) -> float:
        """Compile, and return the seconds that a reading takes."""
        analysis, leads = self._analysis, self._leads or ["0"]
        beats = simulate.sinusoid(5.0, duration=analysis.reach / 100 + 1, fs=100, snr=20).values
        stretch = np.tile(beats[: analysis.reach], (len(leads), 1))
        with caught_warnings(), quietly(True):
            warm_up(analysis.plan.estimators[0], analysis.recipe)
            for _ in range(2):
                began = perf_counter()
                list(analysis.estimates([stretch], [0.0], leads, np.ones(len(leads), bool)))
        analysis.said.clear()
        return perf_counter() - began

    def push(self, block: Any) -> Reading | None:
        """Add samples, and return the newest reading that fell due among them, or None.

        Parameters
        ----------
        block
            An array of (time,) or (lead, time), of any length. NaN marks lost samples.

        Raises
        ------
        ValueError
            If it has another shape. The monitor is then as it was.
        """
        readings = self._push(block)
        return readings[-1] if readings else None

    def _push(self, block: Any, may_skip: bool = False) -> list[Reading]:
        with self._lock:
            samples = self._checked(block)
            ends: list[int] = []
            while (end := self._end_of(self._n_due + len(ends))) <= self._n_samples + samples.shape[
                1
            ]:
                ends.append(end)
            n_due = len(ends)
            if may_skip and n_due * self._seconds_each > _MOST_LAG:
                ends = ends[-1:]
            readings = self._read(samples, ends) if ends else []
            self._n_due += n_due
            self.n_skipped += n_due - len(ends)
            self._append(samples)
            return readings

    def _end_of(self, index: int) -> int:
        """Each is rounded on its own, as `estimate`'s windows are."""
        return self._analysis.size + int(index * self._stride + 0.5)

    def _checked(self, block: Any) -> np.ndarray:
        samples = np.asanyarray(block)
        if samples.dtype.kind not in "iuf" or samples.ndim not in (1, 2):
            raise ValueError(
                "A block must be real numbers, as (time,) or (lead, time); got "
                f"{samples.dtype} of the shape {samples.shape}."
            )
        if isinstance(block, xr.DataArray) and block.dims[0] == "time":
            samples = samples.T
        shape = samples.shape
        samples = np.atleast_2d(np.ma.filled(samples.astype(float, copy=False), np.nan))
        if samples.size == 0 and shape[-1] == 0:
            return np.empty((len(self._leads), 0))
        if not self._leads:
            self._set_leads(len(samples))
        if len(samples) != len(self._leads):
            hint = " Pass block.T." if shape[-1] == len(self._leads) and len(shape) == 2 else ""
            raise ValueError(
                f"A block must have the shape ({len(self._leads)}, time), with a row for each "
                f"lead; got {shape}.{hint}"
            )
        return samples

    def _append(self, samples: np.ndarray) -> None:
        self._n_samples += samples.shape[1]
        samples = samples[:, -self._n_kept :]
        if self._n_buffered + samples.shape[1] > self._buffer.shape[1]:
            self._buffer[:, : self._n_kept] = self._held()[:, -self._n_kept :]
            self._n_buffered = self._n_kept
        self._buffer[:, self._n_buffered : self._n_buffered + samples.shape[1]] = samples
        self._n_buffered += samples.shape[1]

    def _held(self) -> np.ndarray:
        return self._buffer[:, : self._n_buffered]

    def _stretch(self, new: np.ndarray, end: int) -> np.ndarray:
        """Return what a reading takes of the held samples and the `new` ones, up to its `end`."""
        n_new = end - self._n_samples
        n_old = min(max(self._analysis.reach - n_new, 0), self._n_buffered)
        first = max(n_new - self._analysis.reach, 0)
        return np.hstack([self._held()[:, self._n_buffered - n_old :], new[:, first:n_new]])

    def _read(self, new: np.ndarray, ends: list[int]) -> list[Reading]:
        began, readings = perf_counter(), []
        at_once = max(_BATCH_SAMPLES // (len(new) * self._analysis.reach), 1)
        for first in range(0, len(ends), at_once):
            some = ends[first : first + at_once]
            stretches, times = [self._stretch(new, e) for e in some], [e / self._fs for e in some]
            for estimate in self._analysis.estimates(stretches, times, self._leads, self._voters):
                readings.append(self._follower.reading(estimate))
                self._marks = estimate.marks
        self._readings += readings
        self.latest = readings[-1]
        while self.latest.time - self._readings[0].time >= self._keep:
            self._readings.popleft()
        self._seconds_each = (perf_counter() - began) / len(ends)
        return readings

    @property
    def history(self) -> xr.Dataset:
        """The readings as a Dataset over ``time``, as far back as `keep` says."""
        with self._lock:
            readings = list(self._readings)
        window, step = self._analysis.size / self._fs, self._stride / self._fs
        times = {"reading_window": window, "reading_step": step}
        text = f"A reading was taken every {step:g} s, from the {window:g} s before it."
        if len(self._leads) > 1:
            text += " The leads voted for one rate, weighted by any confidence."
        attrs = self._analysis.attrs(self._source_attrs) | times
        return as_dataset(
            readings, attrs | record_after(attrs, Step("pooling", "monitor", times, text))
        )

    @classmethod
    def from_lsl(
        cls, name: str, *, leads: Sequence[str] | None = None, timeout: float = 5, **arguments: Any
    ) -> Self:
        """Return a monitor of a Lab Streaming Layer stream, to :meth:`start`. It needs pylsl.

        Parameters
        ----------
        name
            The stream's name. The sampling rate and the leads' names come from the stream.
        leads
            The names of the channels to follow. Default: all.
        timeout
            The seconds for which the stream is sought.
        **arguments
            Those of :class:`Monitor`.
        """
        return cls._of_stream(LslStream(name, leads, timeout), arguments)

    @classmethod
    def from_recording(
        cls,
        data: xr.DataArray | xr.Dataset,
        *,
        paced: bool = True,
        fs: float | None = None,
        dim: Hashable = "time",
        **arguments: Any,
    ) -> Self:
        """Return a monitor that plays a recording, once you :meth:`start` it.

        Parameters
        ----------
        data, fs, dim
            As in ``estimate``.
        paced
            Keep the recording's own pace. Otherwise, go as fast as possible.
        **arguments
            Those of :class:`Monitor`.
        """
        return cls._of_stream(RecordedStream(data, fs, dim, paced), arguments)

    @classmethod
    def _of_stream(cls, stream: Stream, arguments: Mapping[str, Any]) -> Self:
        if "fs" in arguments:
            raise ValueError(
                f"The stream states its sampling rate, {stream.fs:g} Hz. Leave out fs."
            )
        monitor = cls(stream.fs, leads=stream.leads, **arguments)
        monitor._source_attrs = stream.attrs
        monitor._feeder = Feeder(stream, monitor._push, monitor._stall)
        return monitor

    def _stall(self) -> Reading:
        self.latest = Reading(self._n_samples / self._fs, status="stalled")
        return self.latest

    @property
    def state(self) -> str:
        """Of its stream: "stopped", "running", "stalled" or "ended". With none, it is "running"."""
        return "running" if self._feeder is None else self._feeder.state

    def start(self, on_reading: Callable[[Reading], Any] | None = None) -> Self:
        """Follow the stream in the background, and return the monitor.

        Parameters
        ----------
        on_reading
            It is called with each reading, on the background thread. When the stream stalls, it
            gets one with the status "stalled". If it raises, the monitor stops.
        """
        if self._feeder is None:
            raise ValueError("This monitor has no stream. Call push, or make it with from_lsl.")
        self._feeder.start(on_reading)
        return self

    def stop(self) -> None:
        """Stop following the stream. The history stays."""
        if self._feeder is not None:
            self._feeder.stop()

    def wait(self) -> None:
        """Wait until the stream has ended or was stopped. Raise any error that stopped it."""
        if self._feeder is not None:
            self._feeder.wait()

    def __enter__(self) -> Self:
        return self if self._feeder is None else self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def explore(self) -> "LiveExplorer":
        """Return a widget of the running trace, its marks and its rate. It starts any stream."""
        from .explorer import LiveExplorer

        return LiveExplorer(self.__enter__())

    def __repr__(self) -> str:
        method = self._analysis.plan.estimators[0].name
        return f"Monitor of {method!r} at {self._fs:g} Hz, {self.state}; latest: {self.latest}"


def replay(
    data: xr.DataArray | xr.Dataset, fs: float | None, dim: Hashable, arguments: Mapping[str, Any]
) -> xr.Dataset:
    """See the accessor."""
    stream = RecordedStream(data, fs, dim, paced=False)
    monitor = Monitor._of_stream(stream, {"keep": None, **arguments})
    while (block := stream.pull()) is not None:
        monitor.push(block)
    if monitor.latest is None:
        raise ValueError("The recording is shorter than one window. Pass a shorter window.")
    return monitor.history
