"""The built-in readers, registered as any plugin's are."""

from .._engine.hooks import hookimpl
from .._engine.reader_contract import Reader
from .acq_files import read_acq
from .edf_files import read_edf
from .excel_files import read_excel
from .labchart_files import read_labchart
from .matlab_files import read_matlab
from .numpy_files import read_npy, read_npz
from .text_files import read_table
from .wfdb_files import read_wfdb
from .xarray_files import read_netcdf, read_zarr


@hookimpl
def fibfreq_readers() -> list[Reader]:
    return [
        *(read_wfdb, read_edf, read_matlab, read_acq, read_table, read_labchart),
        *(read_excel, read_npy, read_npz, read_netcdf, read_zarr),
    ]
