"""A checked mesh, and distances along it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

MILLIMETRES = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "um": 0.001}
_LARGEST = 1e9  # mm: a coordinate beyond it is damage


@dataclass(frozen=True)
class Surface:
    vertices: np.ndarray
    triangles: np.ndarray

    @classmethod
    def of(cls, mesh: Any) -> "Surface":
        """Take what `read_mesh` gives, or a pair of vertices and triangles."""
        if isinstance(mesh, cls):
            return mesh
        if not (isinstance(mesh, tuple | list) and len(mesh) == 2) and not hasattr(
            mesh, "triangles"
        ):
            raise ValueError(
                "mesh must be what read_mesh returns, or a pair (vertices, triangles)."
            )
        pair = mesh if isinstance(mesh, tuple | list) else (mesh.vertices, mesh.triangles)
        vertices, triangles = np.asarray(pair[0], float), np.asarray(pair[1])
        if vertices.shape[1:] != (3,) or triangles.shape[1:] != (3,) or not len(triangles):
            raise ValueError("A mesh needs vertices with x, y and z, and at least one triangle.")
        is_vertex = (triangles >= 0) & (triangles < len(vertices)) & (triangles % 1 == 0)
        if not (np.abs(vertices) < _LARGEST).all() or not is_vertex.all():
            raise ValueError(
                "The mesh is damaged: a vertex is no number, or a triangle names none."
            )
        return cls(vertices, triangles.astype(np.int64))

    @cached_property
    def used(self) -> np.ndarray:
        """The vertices on the surface; a solid mesh has others within."""
        return np.flatnonzero(np.bincount(self.triangles.ravel()))

    @cached_property
    def centre(self) -> np.ndarray:
        used = self.vertices[self.used]
        return np.asarray(used.min(axis=0) + used.max(axis=0)) / 2

    @cached_property
    def spacing(self) -> float:
        """The usual length of an edge."""
        return float(np.median(self._lengths(self.triangles[:, :2])))

    def _lengths(self, pairs: np.ndarray) -> np.ndarray:
        return np.asarray(
            np.linalg.norm(self.vertices[pairs[:, 0]] - self.vertices[pairs[:, 1]], axis=1)
        )

    def nearest_vertices(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each point's distance through space, and the vertex."""
        from scipy.spatial import KDTree

        distances, rows = KDTree(self.vertices[self.used]).query(points)
        return distances, self.used[rows]

    def nearest_along(self, sources: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each vertex's way along the surface, and its source: negative out of reach."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        size = len(self.vertices)
        edges = np.sort(self.triangles[:, [(0, 1), (1, 2), (2, 0)]].reshape(-1, 2))
        order = np.argsort(keys := edges[:, 0] * size + edges[:, 1])
        # Along edges alone a way zigzags, so it may also cross from a triangle to the next.
        across = self.triangles[:, [2, 0, 1]].ravel()[order]
        is_shared = np.diff(keys[order]) == 0
        shortcuts = np.sort(np.column_stack([across[:-1][is_shared], across[1:][is_shared]]))
        keys = np.sort(np.r_[keys, shortcuts[:, 0] * size + shortcuts[:, 1]])
        pairs = np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], size))
        graph = csr_matrix((self._lengths(pairs), pairs.T.astype(np.int32)), (size, size))
        found = dijkstra(graph, False, sources, True, limit=reach, min_only=True)
        return found[0], found[2]
