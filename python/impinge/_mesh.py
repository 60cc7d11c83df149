"""A mesh from arrays, or from meshio."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError

if TYPE_CHECKING:
    import meshio

# meshio's name of each type, the solver's, and which of meshio's nodes each of Gmsh's is.
CELL_TYPES: dict[str, tuple[str, list[int]]] = {
    "vertex": ("point1", [0]),
    "line": ("line2", [0, 1]),
    "line3": ("line3", [0, 1, 2]),
    "triangle": ("tri3", [*range(3)]),
    "triangle6": ("tri6", [*range(6)]),
    "quad": ("quad4", [*range(4)]),
    "quad8": ("quad8", [*range(8)]),
    "quad9": ("quad9", [*range(9)]),
    "tetra": ("tet4", [*range(4)]),
    "tetra10": ("tet10", [*range(8), 9, 8]),
    "hexahedron": ("hex8", [*range(8)]),
    "hexahedron20": ("hex20", [*range(9), 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14]),
    "wedge": ("prism6", [*range(6)]),
    "wedge15": ("prism15", [*range(7), 8, 12, 7, 13, 14, 9, 11, 10]),
    "pyramid": ("pyramid5", [*range(5)]),
}

Indices = NDArray[np.uintp]


class Mesh:
    """Points, cells and named groups. Indices count from 0, and node `i` has the `node_id` `i + 1` in results.

    Args:
        points: One row for each node, with one, two or three coordinates.
        cells: For each of meshio's types, such as `"tetra10"`, one row of nodes for each cell, in meshio's order.
            It is a dict, or a list of pairs. The solver's names, such as `"tet10"`, mean the same.
        groups: The indices of each group's cells, counted through all of `cells`, or a mask of them.
        node_groups: The indices of each group's nodes, or a mask of them.

    Raises:
        InputError: If an array has the wrong shape, or an index is out of range.
    """

    def __init__(
        self,
        points: ArrayLike,
        cells: Mapping[str, ArrayLike] | Iterable[tuple[str, ArrayLike]],
        groups: Mapping[str, ArrayLike] | None = None,
        node_groups: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self._points = _points(points)
        pairs = cells.items() if isinstance(cells, Mapping) else cells
        self._blocks = [_block(kind, nodes, len(self._points)) for kind, nodes in pairs]
        count = sum(len(nodes) for _, nodes in self._blocks)
        self._groups = [(str(name), _members(name, own, count)) for name, own in (groups or {}).items()]
        # A group of nodes is one of points.
        for name, members in (node_groups or {}).items():
            nodes = _members(name, members, len(self._points))
            self._blocks.append(("point1", nodes.reshape(-1, 1)))
            self._groups.append((str(name), np.arange(count, count + len(nodes), dtype=np.uintp)))
            count += len(nodes)
        self._native = _native.NativeMesh(self._points, self._blocks, self._groups)

    @classmethod
    def from_meshio(cls, mesh: meshio.Mesh) -> Mesh:
        """The mesh whose groups are the physical groups of Gmsh, the cell sets and the point sets of `mesh`."""
        starts = np.cumsum([0, *(len(block) for block in mesh.cells)])
        groups: dict[str, list[NDArray[Any]]] = {}
        for name, blocks in mesh.cell_sets.items():
            if not name.startswith("gmsh:"):
                parts = zip(starts, blocks, strict=False)
                groups[name] = [start + np.asarray(own, np.int64) for start, own in parts if own is not None]
        is_tag = {name: np.shape(data) == (2,) for name, data in mesh.field_data.items()}
        names = {tuple(data): name for name, data in mesh.field_data.items() if is_tag[name]}
        for start, block, tags in zip(
            starts, mesh.cells, mesh.cell_data.get("gmsh:physical", []), strict=False
        ):
            for tag in np.unique(tags[tags != 0]):
                name = names.get((tag, block.dim), str(tag))
                groups.setdefault(name, []).append(start + np.flatnonzero(tags == tag))
        joined = {name: np.concatenate(parts) for name, parts in groups.items() if sum(map(len, parts))}
        node_groups = {name: nodes for name, nodes in mesh.point_sets.items() if len(nodes)}
        return cls(mesh.points, [(block.type, block.data) for block in mesh.cells], joined, node_groups)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._points, self._blocks, self._groups

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._points, self._blocks, self._groups = state
        self._native = _native.NativeMesh(*state)

    def __repr__(self) -> str:
        return f"<impinge.Mesh: {len(self._points)} nodes, groups {[name for name, _ in self._groups]}>"


def as_mesh(value: object) -> Mesh | None:
    """The `value` as a mesh, if it is one of ours or of meshio."""
    if isinstance(value, Mesh):
        return value
    return Mesh.from_meshio(value) if hasattr(value, "cell_sets") and hasattr(value, "points") else None


def _array(given: ArrayLike, what: str) -> NDArray[Any]:
    try:
        return np.asarray(given)
    except ValueError as error:
        raise InputError(f"the rows of {what} differ in length") from error


def _points(given: ArrayLike) -> NDArray[np.float64]:
    points = _array(given, "the points")
    points = points.reshape(-1, 1) if points.ndim == 1 else points
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3 or points.dtype.kind not in "fiu":
        raise InputError(
            f"the points must be rows of 1 to 3 numbers, not {points.dtype} of shape {points.shape}"
        )
    return np.array(points, np.float64, order="C")


def _indices(indices: NDArray[Any], count: int, what: str) -> Indices:
    if indices.size and indices.dtype.kind not in "iu":
        raise InputError(f"{what} must have whole numbers, not {indices.dtype}")
    if indices.size and not 0 <= indices.min() <= indices.max() < count:
        wrong = indices.min() if indices.min() < 0 else indices.max()
        raise InputError(f"{what} has the index {wrong}; count from 0 to {count - 1}")
    return np.array(indices, np.uintp, order="C")


def _block(kind: str, given: ArrayLike, count: int) -> tuple[str, Indices]:
    known = CELL_TYPES | {own[0]: own for own in CELL_TYPES.values()}
    if kind not in known:
        raise InputError(f"cells of the type {kind!r} are not solved; use one of {', '.join(CELL_TYPES)}")
    (name, order), nodes = known[kind], _array(given, f"the {kind} cells")
    if nodes.ndim != 2 or nodes.shape[1] != len(order):
        raise InputError(
            f"each {kind} cell must be a row of {len(order)} nodes, but the shape is {nodes.shape}"
        )
    return name, _indices(nodes[:, order], count, f"a {kind} cell")


def _members(name: str, given: ArrayLike, count: int) -> Indices:
    members = _array(given, f"the group `{name}`").ravel()
    if members.dtype == bool and len(members) == count:
        members = np.flatnonzero(members)
    if not len(members):
        raise InputError(f"the group `{name}` is empty")
    return _indices(members, count, f"the group `{name}`")
