"""The schematic 184-lead vest and the torso that wears it."""

import numpy as np
import xarray as xr

GIRTH = 96.0  # cm; map_x runs once round it
# Height above V1, half-width and half-depth in cm, from the hips to the neck.
_SECTIONS = np.array(
    [
        (-25.0, 16.8, 11.4),
        (-17.0, 15.6, 11.0),
        (-8.0, 16.2, 11.7),
        (1.0, 17.3, 12.3),
        (9.0, 18.6, 11.8),
        (15.0, 19.4, 10.2),
        (18.5, 17.5, 8.6),
        (21.0, 11.0, 7.0),
        (23.0, 6.6, 5.9),
        (27.0, 5.8, 5.6),
    ]
)
_N_AROUND, _N_UP = 96, 53


def surface(map_x: np.ndarray, map_y: np.ndarray) -> np.ndarray:
    """Return the points, in cm, at unrolled positions: +x left, +y back, +z head."""
    from scipy.interpolate import PchipInterpolator

    half_axes = PchipInterpolator(_SECTIONS[:, 0], _SECTIONS[:, 1:])(map_y)
    angle = 2 * np.pi * map_x / GIRTH
    return np.column_stack(
        [-half_axes[:, 0] * np.cos(angle), -half_axes[:, 1] * np.sin(angle), map_y]
    )


def vest() -> xr.Dataset:
    """Return the schematic vest of :func:`torso`: 120 leads in front and 64 on the back.

    The leads are F1 to F120 and B1 to B64, numbered down each column, and the columns from left to
    right as an onlooker sees them. The counts are those of a real vest; the positions are not.

    Returns
    -------
    xarray.Dataset
        Along ``lead``, the coordinates ``side``, ``map_x`` and ``map_y`` place each electrode on
        the unrolled torso, in cm. ``map_x`` is 0 under the right arm, 24 at the sternum, 48 under
        the left arm and 72 at the spine; ``map_y`` is the height above V1. ``position`` is each
        electrode in space, and ``points`` and ``triangles`` are the torso's mesh: +x is the
        patient's left, +y the back and +z the head.

    See Also
    --------
    torso

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> int((ff.simulate.vest().side == "front").sum())
    120
    """
    front = np.meshgrid(np.arange(2.0, 48, 4), 3.6 * np.arange(4, -6, -1), indexing="ij")
    back = np.meshgrid(np.linspace(52, 92, 8), np.linspace(14.4, -18, 8), indexing="ij")
    map_x, map_y = (np.append(f, b) for f, b in zip(front, back, strict=True))
    counts = {"front": front[0].size, "back": back[0].size}
    sides = [side for side, count in counts.items() for _ in range(count)]
    names = [f"{side[0].upper()}{i + 1}" for side, count in counts.items() for i in range(count)]
    around = {"units": "cm", "long_name": "distance round the torso", "layout": "vest", "v1": 22.0}
    up = {"units": "cm", "long_name": "height", "v1": 0.0}
    points, triangles = _mesh()
    return xr.Dataset(
        {
            "position": (("lead", "axis"), surface(map_x, map_y), {"units": "cm"}),
            "points": (("node", "axis"), points, {"units": "cm"}),
            "triangles": (("triangle", "corner"), triangles),
        },
        {
            "lead": np.array(names, dtype=object),
            "map_x": ("lead", map_x, around),
            "map_y": ("lead", map_y, up),
            "side": ("lead", np.array(sides, dtype=object)),
            "axis": ["x", "y", "z"],
        },
        {"source": "schematic"},
    )


def _mesh() -> tuple[np.ndarray, np.ndarray]:
    heights = np.linspace(_SECTIONS[0, 0], _SECTIONS[-1, 0], _N_UP)
    map_x, map_y = np.meshgrid(np.arange(_N_AROUND) * GIRTH / _N_AROUND, heights)
    node = np.arange(map_x.size).reshape(map_x.shape)
    beside = np.roll(node, -1, axis=1)
    lower = np.stack([node[:-1], beside[:-1], beside[1:]], axis=-1)
    upper = np.stack([node[:-1], beside[1:], node[1:]], axis=-1)
    return surface(map_x.ravel(), map_y.ravel()), np.vstack([lower, upper]).reshape(-1, 3)
