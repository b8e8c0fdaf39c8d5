"""``fibfreq estimate --optical``: a map of each movie, and a figure of each map."""

import argparse
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._engine.contracts.registry import registry
from .._io.netcdf_paths import open_netcdf4
from .._shared.errors import import_extra
from .._shared.saving import replacing
from ._output import ResultWriter

FLAGS = {"mask": "--mask ", "smooth": "--smooth ", "detrend": "--detrend "}
_SOFTWARE = "fibfreq-xr"  # marks a figure as the command's own, which it may replace
_DPI = 200


def _number_or_word(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return None if text.lower() == "none" else text


def add_optical_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("optical movies").add_argument
    add(
        "--optical",
        action="store_true",
        help="mask, smooth and remove bleaching first, and save the map and a PNG of it "
        "(without -o: NAME-map.nc and NAME-map.png, beside the movie)",
    )
    given: dict[str, Any] = {"default": argparse.SUPPRESS}
    add("--mask", help="auto, none, or an image or .npy file that is 0 off the tissue", **given)
    given["type"] = _number_or_word
    add("--smooth", metavar="PIXELS", help="the Gaussian's width: auto, none or a number", **given)
    add("--detrend", metavar="SECONDS", help="between the drift's knots, or none", **given)


def refuse_stray_flags(arguments: argparse.Namespace) -> None:
    for name in filter(vars(arguments).__contains__, FLAGS):
        raise ValueError(f"--{name} needs --optical.")


class OpticalMaps:
    """Makes the maps, and saves what each movie gets of its own."""

    def __init__(self, arguments: argparse.Namespace, files: Sequence[str]) -> None:
        view = next((view for view in registry().map_views.values() if view.is_movie), None)
        if view is None:
            raise ValueError("--optical needs the plugin for movies, which did not load.")
        if arguments.recipe:
            raise ValueError("--optical prepares the raw movie itself. Leave out --recipe.")
        self._view = view
        self._settings = {name: value for name, value in vars(arguments).items() if name in FLAGS}
        self._view.check(**{k: v for k, v in self._settings.items() if k != "mask"})
        if "mask" in self._settings:
            self._settings["mask"] = _read_mask(self._settings["mask"])
        self._files, self._saves_maps = files, arguments.output is None
        if self._saves_maps:
            import_extra("netCDF4", "io", "Writing netCDF")
        self._figures = _name_figures(files, arguments.output)

    def _targets(self, file: str) -> list[Path]:
        figure = self._figures[file]
        return [figure.with_suffix(".nc"), figure] if self._saves_maps else [figure]

    def check_targets(self, file: str) -> None:
        """Refuse to replace a file that the user did not name, unless the command made it."""
        figure = self._figures[file]
        for path in self._targets(file):
            if path.exists() and not _is_own(path):
                raise ValueError(f"{path} is in the way. Move it, or choose another name with -o.")
        if not os.access(figure.parent, os.W_OK):
            raise ValueError(f"{figure.parent} is not writable. Choose another place with -o.")

    def estimate(self, movie: xr.DataArray, methods: Any, **arguments: Any) -> xr.Dataset:
        prepared = self._view.prepare(movie, **self._settings)
        return self._view.estimate(prepared, methods, **arguments)

    def save(self, file: str, result: xr.Dataset) -> list[Path]:
        """Write the figure and, where there is no common output, the map."""
        from matplotlib.figure import Figure

        path = self._figures[file]
        if self._saves_maps:
            output = ResultWriter(str(path.with_suffix(".nc")), self._files)
            output.add(file, result)
            output.write()
        figure = Figure(layout="compressed")
        self._view.draw_page(result, figure)
        with replacing(path) as partial:
            figure.savefig(partial, format="png", dpi=_DPI, metadata={"Software": _SOFTWARE})
        return self._targets(file)


def _name_figures(files: Sequence[str], output: str | None) -> dict[str, Path]:
    """Return a PNG for each movie. Those that would share a name are numbered."""
    if output is None:
        stems = [Path(file).parent / f"{Path(file).stem}-map" for file in files]
    else:
        base = Path(output).with_suffix("")
        stems = [Path(f"{base}-{Path(file).stem}") for file in files] if files[1:] else [base]
    uses = Counter(stem.resolve() for stem in stems)
    return {
        file: Path(f"{stem}-{number}.png" if uses[stem.resolve()] > 1 else f"{stem}.png")
        for number, (file, stem) in enumerate(zip(files, stems, strict=True), 1)
    }


def _is_own(path: Path) -> bool:
    from PIL import Image  # matplotlib brings it

    try:
        if path.suffix == ".png":
            with Image.open(path) as image:
                return image.info.get("Software") == _SOFTWARE
        with open_netcdf4(path) as saved:
            return "fibfreq_format" in saved.attrs
    except (OSError, ValueError):
        return False


def _read_mask(text: str) -> Any:
    from PIL import Image

    if text.lower() in ("auto", "none"):
        return "auto" if text.lower() == "auto" else None
    try:
        if text.lower().endswith(".npy"):
            return np.load(text)
        with Image.open(text) as image:
            in_colour = len(image.getbands()) > 1 or image.mode == "P"
            return np.asarray(image.convert("L") if in_colour else image)
    except (OSError, ValueError, EOFError) as error:
        raise ValueError(
            f"--mask takes auto, none, or an image or .npy file; {text} could not be read: {error}"
        ) from error
