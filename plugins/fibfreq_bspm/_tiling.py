"""Cut a mesh along the borders between electrodes, so that no triangle has two colours."""

from collections.abc import Callable

import numpy as np

# A face is (corner, value): each corner's position, and then its outward normal.
POSITION, NORMAL = slice(0, 3), slice(3, 6)
_FEWEST_FACES = 8000  # enough for the shading to look smooth
_BISECTIONS = 8  # they place a border to 1/256 of an edge
_JUNCTION_SPLITS = 2  # a face in which three colours meet is quartered this often

Owner = Callable[[np.ndarray], np.ndarray]  # from (n, 3) positions to a label for each


def smooth_faces(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return small faces whose normals turn smoothly across the mesh's own edges."""
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    outward = corners.mean(axis=1) - points.mean(axis=0)
    normals *= np.sign(np.sum(normals * outward, axis=1))[:, None]
    at_points = np.zeros(points.shape)
    np.add.at(at_points, triangles, normals[:, None])
    at_points /= np.linalg.norm(at_points, axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    faces = np.hstack([points, at_points])[triangles]
    while len(faces) < _FEWEST_FACES:
        faces = _quartered(faces)
    return faces


def cut_at_borders(faces: np.ndarray, owner: Owner) -> tuple[np.ndarray, np.ndarray]:
    """Return faces that each lie within one owner's skin, and that owner."""
    labels = _corner_labels(faces, owner)
    for _ in range(_JUNCTION_SPLITS):
        is_junction = (labels != np.roll(labels, 1, axis=1)).all(axis=1)
        small = _quartered(faces[is_junction])
        faces = np.vstack([faces[~is_junction], small])
        labels = np.vstack([labels[~is_junction], _corner_labels(small, owner)])
    is_crossed = labels != np.roll(labels, -1, axis=1)  # by edge, from each corner to the next
    is_whole = ~is_crossed.any(axis=1)
    mixed, own, is_crossed = faces[~is_whole], labels[~is_whole], is_crossed[~is_whole]
    near, far = mixed, np.roll(mixed, -1, axis=1)
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        is_own = (_corner_labels(middle, owner) == own)[..., None]
        near, far = np.where(is_own, middle, near), np.where(is_own, far, middle)
    # Each corner keeps two triangles, which reach to the cuts in its edges and a point between.
    cuts = (near + far) / 2
    weights = (is_crossed / is_crossed.sum(axis=1, keepdims=True))[..., None]
    hub = np.broadcast_to((weights * cuts).sum(axis=1, keepdims=True), mixed.shape)
    pieces = [np.stack([mixed, side, hub], axis=2) for side in (cuts, np.roll(cuts, 1, axis=1))]
    return (
        np.vstack([faces[is_whole], *(piece.reshape(-1, *faces.shape[1:]) for piece in pieces)]),
        np.concatenate([labels[is_whole, 0], own.ravel(), own.ravel()]),
    )


def _corner_labels(faces: np.ndarray, owner: Owner) -> np.ndarray:
    return owner(faces[..., POSITION].reshape(-1, 3)).reshape(-1, 3)


def _quartered(faces: np.ndarray) -> np.ndarray:
    middles = (faces + np.roll(faces, -1, axis=1)) / 2
    corners = np.stack([faces, middles, np.roll(middles, 1, axis=1)], axis=2)
    return np.vstack([corners.reshape(-1, *faces.shape[1:]), middles])
