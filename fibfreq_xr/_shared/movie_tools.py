"""What the hook ``fibfreq_movie_tools`` gives the explorer and the command.

Movies and results are xarray objects. They are typed as Any, because this layer knows no labels.
"""

from typing import Any, Protocol


class PreparedMovie(Protocol):
    @property
    def signal(self) -> Any:
        """The movie as the method gets it, with a time coordinate."""


class MovieTools(Protocol):
    module: str
    function: str  # in `module`: the public call that is `prepare` and then `estimate`

    def check(self, smooth: Any = ..., detrend: Any = ...) -> None:
        """Raise ValueError for a setting that no movie could take."""

    def prepare(self, movie: Any, **settings: Any) -> PreparedMovie:
        """Mask, smooth and remove drift. It takes `mask`, `smooth`, `detrend`, `fs` and `dim`."""

    def estimate(self, prepared: Any, method: Any, **arguments: Any) -> Any:
        """Return the map, in memory. `arguments` are those of ``estimate``, but `fs` and `dim`."""

    def phase(self, prepared: Any) -> Any:
        """Return the phase of each pixel in each frame."""

    def draw(self, result: Any, variable: str, target: Any, alpha: float | None = None) -> None:
        """Draw one variable, without pyplot.

        `target` is an empty Figure, which is resized to suit; or, for a single map, a tuple of
        Axes for the map, its colour bar and its histogram.
        """
