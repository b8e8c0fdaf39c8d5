"""The built-in readers, registered as any plugin's are."""

from .._engine.contracts.hooks import hookimpl
from .._engine.contracts.readers import Reader
from .arrays.matlab_files import read_matlab
from .arrays.numpy_files import read_npy, read_npz
from .arrays.xarray_files import read_netcdf, read_zarr
from .edf.records import read_edf
from .tables.excel_files import read_excel
from .tables.text_files import read_table
from .wfdb.records import read_wfdb


@hookimpl
def fibfreq_readers() -> list[Reader]:
    return [
        read_wfdb,
        read_edf,
        read_matlab,
        read_table,
        read_excel,
        read_npy,
        read_npz,
        read_netcdf,
        read_zarr,
    ]
