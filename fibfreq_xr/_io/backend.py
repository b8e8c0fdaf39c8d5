"""``xr.open_dataset(path, engine="fibfreq")``."""

from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

_DECODERS = ("decode_", "mask_and_scale", "use_cftime", "concat_characters")


class FibfreqBackend(BackendEntrypoint):
    """Opens what ``fibfreq_xr.read`` does, with its keywords, as the variable ``signal``."""

    description = "Open ECG, electrogram and optical recordings with fibfreq-xr"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        **arguments: Any,
    ) -> xr.Dataset:
        # xarray imports every backend on any open_dataset, so the readers load only now.
        from .reading import open_recording

        format = arguments.pop("format", None)
        # xarray passes on its CF decoding switches, and there is nothing here to decode.
        arguments = {k: v for k, v in arguments.items() if not k.startswith(_DECODERS)}
        data = open_recording(filename_or_obj, arguments, format, None, load=False)
        dataset = data.to_dataset(name="signal").drop_vars(drop_variables or [], errors="ignore")
        dataset.set_close(data.close)
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        # Only formats that are ours alone; CSV or netCDF may be meant for another backend.
        return str(filename_or_obj).lower().endswith((".hea", ".edf", ".bdf", ".acq"))
