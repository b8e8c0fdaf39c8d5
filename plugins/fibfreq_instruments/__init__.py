"""Readers of the files that EP labs, ECG carts, bench amplifiers and cameras write.

``fibfreq_xr.read`` finds them through the hook below, and ``fibfreq_xr.formats`` lists them.
"""

from fibfreq_xr.plugin import Reader, hookimpl

from ._bench.abf import read_abf
from ._bench.acqknowledge_binary import read_acq
from ._bench.acqknowledge_text import read_acqknowledge_text
from ._bench.hdf5 import read_hdf5
from ._bench.igb import read_igb
from ._bench.labchart_text import read_labchart
from ._bench.mat_exports import read_acqknowledge_mat, read_labchart_mat
from ._bench.spike2 import read_spike2
from ._cameras.png_folder import read_png_folder
from ._cameras.tiff import read_tiff
from ._ecg_carts.aecg import read_aecg
from ._ecg_carts.dicom import read_dicom
from ._ecg_carts.ishne import read_ishne
from ._ecg_carts.muse import read_muse
from ._ep_labs.bard import read_bard
from ._ep_labs.carto import read_carto
from ._ep_labs.carto_map import read_carto_map
from ._ep_labs.ensite import read_ensite
from ._ep_labs.prucka import read_prucka
from ._unreadable import (
    read_adicht,
    read_micam,
    read_multirecorder,
    read_philips,
    read_scp,
    read_spreadsheet,
)

__all__: list[str] = []


@hookimpl
def fibfreq_readers() -> list[Reader]:
    return [
        read_acq,
        read_labchart,
        read_bard,
        read_prucka,
        read_carto,
        read_carto_map,
        read_ensite,
        read_muse,
        read_aecg,
        read_dicom,
        read_ishne,
        read_labchart_mat,
        read_acqknowledge_text,
        read_acqknowledge_mat,
        read_spike2,
        read_abf,
        read_hdf5,
        read_igb,
        read_tiff,
        read_png_folder,
        read_micam,
        read_multirecorder,
        read_adicht,
        read_philips,
        read_scp,
        read_spreadsheet,
    ]
