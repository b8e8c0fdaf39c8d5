"""Data from the SCI Institute, University of Utah: a torso mesh and a set of electrograms."""

import numpy as np
import xarray as xr

from .._engine.coordinates import seconds
from ._cache import fetch

_TORSO_URL = (
    "https://raw.githubusercontent.com/SCIInstitute/map3d/"
    "a99e396d6ab7046f68fc60a5451eb76b10c3add3/geom/torso/"
)
_TORSO_FILES = {
    "daltorso.fac": "44d73ff6f52fe65ab31926001335e0015e374e017786f12e4249a730956e705b",
    "daltorso.leadlinks": "49fb7c46d89bd8a8da4053fa76cb23a2ec6bee207608f4e30f8cb674959dc17f",
    "daltorso.pts": "f8859dd11db3f62ca2916a6aabb05498c415b377051c2fe1da87a8661e9f9ad6",
    "daltorso2d.fac": "fbc56548afe4e0f7fa829960ca072929f2aecf8181245b1dd7d7375497d2cf68",
    "daltorso2d.pts": "9b04159009c8271b33d5e6818fcd3364a2c0a79353e77561645afc9e3f6f3182",
}
_PFEIFER_URL = (
    "https://raw.githubusercontent.com/SCIInstitute/PFEIFER/1df720dea29974a48903877b1a104d2139fdb0c3/"
    "UNIT_TESTING/FILE_SPLITTING_UNIT_TEST/inputFolderFileSplittingUnitTest/"
)
_PFEIFER_SHA256 = "5057ef210b7d15d1f62e33d9db8ac68726f6149751f97ee042daa2baf7cdc535"


def dalhousie_torso() -> xr.Dataset:
    """Return the Dalhousie human torso: a mesh of 352 nodes, 117 of them electrodes.

    ``points`` and ``triangles`` are the 3-D mesh: +x is the patient's left, +y points to the feet
    and +z to the back. ``flat_points`` and ``flat_triangles`` are its unrolled form, and
    ``electrode_node`` is each electrode's node. Node numbers are 0-based.

    From map3d, under an MIT-style licence that asks for a citation: MacLeod and Johnson 1993.

    See Also
    --------
    fibfreq_xr.simulate.vest : A schematic torso that needs no download.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> mesh = ff.datasets.dalhousie_torso()  # doctest: +SKIP
    """

    def table(name: str, skip: int = 0) -> np.ndarray:
        path = fetch("dalhousie", name, _TORSO_URL, _TORSO_FILES[name])
        return np.loadtxt(path, skiprows=skip)

    links = table("daltorso.leadlinks", skip=1).astype(int)
    return xr.Dataset(
        {
            "points": (("node", "axis"), table("daltorso.pts")[:, :3]),
            "triangles": (("triangle", "corner"), table("daltorso.fac")[:, :3].astype(int) - 1),
            "flat_points": (("flat_node", "flat_axis"), table("daltorso2d.pts")[:, :2]),
            "flat_triangles": (
                ("flat_triangle", "corner"),
                table("daltorso2d.fac")[:, :3].astype(int) - 1,
            ),
            "electrode_node": ("electrode", links[:, 1] - 1),
        },
        {"axis": ["x", "y", "z"], "electrode": links[:, 0]},
        {"source": "MacLeod and Johnson 1993"},
    )


def pfeifer() -> xr.DataArray:
    """Return 100 raw electrograms of a heart paced every 375 ms, 3 s long, as (lead, time).

    About a quarter of the leads hold no visible rhythm. From the tests of PFEIFER (SCI Institute),
    MIT licence.

    See Also
    --------
    fibfreq_xr.simulate.electrogram_train : Simulated electrograms, with a known rate.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.datasets.pfeifer().fibfreq.estimate()  # doctest: +SKIP
    """
    from scipy.io import loadmat

    path = fetch("pfeifer", "Run0137.mat", _PFEIFER_URL, _PFEIFER_SHA256)
    run = loadmat(path, simplify_cells=True)["ts"]
    values, fs = np.array(run["potvals"], dtype=float, order="C"), float(run["samplefrequency"])
    coords = {"lead": np.arange(1, len(values) + 1), "time": seconds(values.shape[1], fs)}
    attrs = {"long_name": "electrogram", "fs": fs, "source": "PFEIFER, SCI Institute"}
    return xr.DataArray(values, coords, ("lead", "time"), "electrogram", attrs)
