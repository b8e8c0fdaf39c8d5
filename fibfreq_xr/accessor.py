"""``da.fibfreq`` and ``ds.fibfreq``: signatures and docstrings. The engine does the work."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd
import xarray as xr

from ._engine.contracts.methods import Estimator, Recipe
from ._engine.contracts.registry import map_view
from ._engine.run.estimate import estimate
from ._engine.run.events import events
from ._engine.run.explain import explain
from ._engine.run.fill_gaps import fill_gaps
from ._engine.run.plan import has_option
from ._engine.run.preprocess import preprocess
from ._engine.time.axis import Duration
from ._shared.compiling.notice import heeds_progress
from ._shared.maps import UNNAMED

if TYPE_CHECKING:
    from .widgets import Explorer

_Data = TypeVar("_Data", xr.DataArray, xr.Dataset)


@xr.register_dataarray_accessor("fibfreq")
@xr.register_dataset_accessor("fibfreq")
class FibfreqAccessor(Generic[_Data]):
    """Frequency analysis of a DataArray, or of a Dataset's numeric time series."""

    def __init__(self, data: _Data) -> None:
        self._data: _Data = data

    @heeds_progress
    def estimate(
        self,
        method: str | Estimator | Sequence[str | Estimator] = "auto",
        *,
        band: tuple[float, float] | None = None,
        window: Duration | None = None,
        step: Duration | None = None,
        fs: float | None = None,
        dim: Hashable = "time",
        preset: str | None = None,
        workers: int | None = None,
        progress: bool | None = None,
        **options: Any,
    ) -> xr.Dataset:
        """Estimate the frequency of every trace.

        Parameters
        ----------
        method
            A name from :func:`fibfreq_xr.methods`. A list adds the dimension ``estimator``.
        band
            (low, high) in Hz. It bounds the search of spectral and model methods; for those that
            count events it only flags a result outside it. Default: all that can be resolved.
        window, step
            Estimate in sliding windows: seconds, text such as "500ms", or a timedelta. `step`
            defaults to `window`. Only whole windows count, and time then holds their centres.
        fs
            The sampling rate in Hz. Default: from the time coordinate, else from ``attrs["fs"]``.
        dim
            The dimension that is time.
        preset
            "mouse" (1-45 Hz), "human" (0.5-15 Hz), "vf" (2.5-12 Hz) or "af" (3-12 Hz), or a
            plugin's: the band, and the options that each method declares for it. Explicit
            arguments win.
        workers
            The number of threads. Default: the cores available, up to 8; one per dask chunk.
        progress
            Show a progress bar. Default: once the work has lasted two seconds. False also silences
            the line that says that a method is being compiled.
        **options
            Go to each method that takes them, or to one alone as ``icd={"span": 5}``.

        Returns
        -------
        xarray.Dataset
            ``frequency`` (Hz), ``cycle_length`` (ms), ``status`` and the method's own variables,
            over every dimension but time. It is lazy if the input is a dask array.

        Warns
        -----
        FibfreqWarning
            Once per call, if some traces have no frequency. Their ``status`` says why.

        See Also
        --------
        plot : The evidence behind an estimate.
        fibfreq_xr.summarize : Medians over windows, episodes or regions.
        fibfreq_xr.consensus : One rate from several leads.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> signal = ff.simulate.electrogram_train(5.0, duration=12, snr=20)
        >>> signal.fibfreq.estimate(window=4).cycle_length.values.round()
        array([200., 200., 200.])
        """
        return estimate(
            self._data,
            method,
            options,
            band=band,
            window=window,
            step=step,
            fs=fs,
            dim=dim,
            preset=preset,
            workers=workers,
            progress=progress,
        )

    @heeds_progress
    def frequency_map(
        self,
        method: str | Estimator | Sequence[str | Estimator] = UNNAMED,
        *,
        dim: Hashable = "time",
        view: str | None = None,
        **arguments: Any,
    ) -> xr.Dataset:
        """Prepare a movie and map its frequency, as :func:`fibfreq_optical.frequency_map` does.

        It takes that function's arguments. For leads with positions on the torso, or with
        ``view="torso"``, it is :func:`fibfreq_bspm.df_map`, with that function's default method.

        See Also
        --------
        estimate : Every pixel as it is, with no mask or smoothing.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> movie = ff.simulate.tissue("plane", duration=2, fs=250).voltage
        >>> movie.fibfreq.frequency_map("df", band=(1, 4)).frequency.dims
        ('y', 'x')
        """
        data = self._data
        mapper = map_view(data, dim, view) if isinstance(data, xr.DataArray) else None
        if not isinstance(data, xr.DataArray) or mapper is None or not mapper.public_call:
            raise ValueError(
                "frequency_map takes a movie: one DataArray over (time, y, x), and a plugin that "
                "maps movies. For traces, use estimate."
            )
        method = mapper.method if method is UNNAMED else method
        return mapper.map(data, method, dim=dim, **arguments)

    @heeds_progress
    def preprocess(
        self,
        recipe: str | Recipe,
        *,
        fs: float | None = None,
        dim: Hashable = "time",
        lead_dim: Hashable = "lead",
        preset: str | None = None,
        workers: int | None = None,
        progress: bool | None = None,
        **options: Any,
    ) -> _Data:
        """Return the filtered signal. Each stretch between gaps is filtered on its own.

        Parameters
        ----------
        recipe
            A name from :func:`fibfreq_xr.recipes`.
        lead_dim
            The dimension of the leads, for recipes that use them together. An array without it is
            a single lead. Such a recipe adds the coordinate ``rejected``.
        fs, dim, preset, workers, progress
            As in :meth:`estimate`.
        **options
            The recipe's own.

        See Also
        --------
        fibfreq_xr.recipes : The recipes and their options.
        fill_gaps : Bridge short gaps first.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> ff.simulate.sinusoid(5.0, snr=0).fibfreq.preprocess("human").attrs["recipe"]
        'human'
        """
        return preprocess(
            self._data,
            recipe,
            options,
            fs=fs,
            dim=dim,
            lead_dim=lead_dim,
            preset=preset,
            workers=workers,
            progress=progress,
        )

    def fill_gaps(
        self, max_gap: Duration = 0.02, *, fs: float | None = None, dim: Hashable = "time"
    ) -> _Data:
        """Return the signal with short gaps bridged by straight lines.

        A window with even one missing sample has no estimate, so this comes first where a
        recorder drops a few. Longer gaps, and those at either end of a trace, stay as they are.
        The coordinate ``filled`` counts the samples that each trace was given, and results keep it.

        Parameters
        ----------
        max_gap
            The longest gap to fill: its number of missing samples over the sampling rate, in
            seconds or as text such as "20ms". Keep it well under a cycle.
        fs, dim
            As in :meth:`estimate`.

        See Also
        --------
        preprocess

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> signal = ff.simulate.sinusoid(5.0)
        >>> signal[100:104] = float("nan")
        >>> signal.fibfreq.fill_gaps().filled.item()
        4
        """
        return fill_gaps(self._data, max_gap, fs, dim)

    @heeds_progress
    def events(
        self,
        method: str | Estimator = "auto",
        *,
        band: tuple[float, float] | None = None,
        window: Duration | None = None,
        fs: float | None = None,
        dim: Hashable = "time",
        preset: str | None = None,
        workers: int | None = None,
        progress: bool | None = None,
        discarded: bool | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return a table with a row for each activation of every trace.

        The method must be one that marks activations, such as "auto", "avt" or "icd". The
        arguments are those of :meth:`estimate`.

        Parameters
        ----------
        window
            A trace is analysed in overlapping pieces of this length, so that the method can follow
            changes of rhythm. Default: 10 s, or the whole trace if it lasts at most 30 s.
        discarded
            List the deflections that the method set aside too, marked in a column ``discarded``.

        Returns
        -------
        pandas.DataFrame
            The trace's labels, the ``time`` in the units of the time coordinate, and
            ``cycle_length_ms``, the interval since the activation before. That is NaN for the
            first activation, and after a gap, an artefact or a stretch with no rhythm. ``inferred``
            marks the activations that were not timed, but placed where the rhythm implies one.

        See Also
        --------
        explain, plot

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> table = ff.simulate.electrogram_train(5.0, snr=30).fibfreq.events()
        >>> round(table["cycle_length_ms"].median())
        200
        """
        shared = {"fs": fs, "dim": dim, "preset": preset, "workers": workers, "progress": progress}
        options |= {} if discarded is None else {"discarded": discarded}
        return events(self._data, method, options, band=band, window=window, **shared)  # type: ignore[arg-type]

    def replay(
        self,
        window: Duration = 2,
        step: Duration = 0.1,
        *,
        fs: float | None = None,
        dim: Hashable = "time",
        **arguments: Any,
    ) -> xr.Dataset:
        """Return the history that a :class:`fibfreq_xr.Monitor` would give for this recording.

        Its ``time`` is each window's end, in seconds since the first sample. Several leads give
        their consensus.

        Parameters
        ----------
        window, step, **arguments
            Those of the monitor, such as ``method``, ``preset`` and ``recipe``.
        fs, dim
            As in :meth:`estimate`.

        See Also
        --------
        estimate : Each lead's own rate, at the windows' centres.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> history = ff.simulate.electrogram_train(5.0, duration=3, snr=30).fibfreq.replay()
        >>> history.time[history.steady].values[0].item()
        2.5
        """
        from ._live.monitor import replay

        return replay(self._data, fs, dim, {"window": window, "step": step, **arguments})

    def explain(
        self,
        method: str | Estimator = "auto",
        *,
        band: tuple[float, float] | None = None,
        fs: float | None = None,
        dim: Hashable = "time",
        preset: str | None = None,
        **options: Any,
    ) -> xr.Dataset:
        """Return one trace's estimate with the evidence behind it.

        The arguments are those of :meth:`estimate`.

        Returns
        -------
        xarray.Dataset
            The result's variables, the ``signal``, and whichever the method has of: curves over
            frequency or time, ``events``, the ``fitted`` waveform and rejected ``candidates``.

        See Also
        --------
        plot : The same evidence, drawn.
        events : The activations of many traces, as a table.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> evidence = ff.simulate.electrogram_train(5.0, snr=20).fibfreq.explain()
        >>> round(evidence.weighed_frequency[0].item(), 1)
        5.0
        """
        return explain(self._data, method, options, band=band, fs=fs, dim=dim, preset=preset)

    def plot(
        self,
        method: str | Estimator | Sequence[str | Estimator] = "auto",
        *,
        band: tuple[float, float] | None = None,
        window: Duration | None = None,
        step: Duration | None = None,
        fs: float | None = None,
        dim: Hashable = "time",
        preset: str | None = None,
        ax: Any = None,
        episodes: Any = None,
        **options: Any,
    ) -> Any:
        """Draw the evidence behind an estimate, and return the axes.

        The upper panel is the signal with its events or fitted waveform. The lower is the curve
        over frequency with the estimate and the band or, with `window`, the frequency over time on
        a spectrogram. Several methods are overlaid. Several leads are stacked, each with its
        activations or, with `window`, its frequency over time. The recording's episodes are shaded.
        The arguments are those of :meth:`estimate`.

        Parameters
        ----------
        ax
            Two matplotlib Axes, or one for just the panel that holds the evidence; for several
            leads, one for each. Default: a new pyplot figure.
        episodes
            A table of episodes to shade in place of the annotations', as from
            :func:`fibfreq_xr.find_episodes`.

        See Also
        --------
        explain : The same evidence, as numbers.
        explore : The same figure, with controls.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> axes = ff.simulate.electrogram_train(5.0, snr=20).fibfreq.plot()
        """
        from ._plot.trace import plot_trace

        span: dict[str, Any] = {"window": window, "step": step, "episodes": episodes}
        if episodes is not None and has_option(method, "episodes"):  # which came first, and wins
            options["episodes"] = span.pop("episodes")
        return plot_trace(
            self._data, method, options, ax, band=band, fs=fs, dim=dim, preset=preset, **span
        )

    @heeds_progress
    def explore(
        self,
        method: str | Sequence[str] = UNNAMED,
        *,
        band: tuple[float, float] | None = None,
        preset: str | None = None,
        recipe: str | None = None,
        fs: float | None = None,
        dim: Hashable = "time",
        name: str | None = None,
        window: Duration | None = None,
        view: str | None = None,
        mesh: Any = None,
    ) -> "Explorer":
        """Return a Jupyter widget that suits the array's shape.

        Movies, and leads with the coordinates ``map_x`` and ``map_y``, get a frequency map; a long
        recording gets an overview of its frequency and episodes, in which you click to jump and
        drag to zoom. The widget's ``result`` is the current estimate, and its ``code`` the line
        that reproduces it.

        Parameters
        ----------
        method, band, preset, recipe
            Where the controls start. A torso starts as :func:`fibfreq_bspm.df_map` maps it, unless
            you name a method, a recipe or another preset.
        fs, dim
            As in :meth:`estimate`.
        name
            What ``code`` calls the data. Default: "da", or "ds" for a Dataset.
        window
            Estimate the stretch in view in windows of this length. A map shows one window.
        view
            "torso" draws a standard ECG on the chest, although its leads carry no positions.
        mesh
            From :func:`fibfreq_chamber.read_mesh`: draws points with ``x``, ``y`` and ``z`` on it.

        See Also
        --------
        plot : A still figure.

        Examples
        --------
        >>> import fibfreq_xr as ff
        >>> explorer = ff.simulate.sinusoid(5.0).fibfreq.explore("maxp", name="ecg")
        >>> explorer.result.frequency.item()
        5.0
        """
        from .widgets import explore

        return explore(self._data, method, band, preset, recipe, fs, dim, name, window, view, mesh)
