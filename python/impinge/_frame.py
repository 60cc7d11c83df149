"""The fields at one time, from the `.vtu` files that the solver writes."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import meshio
    import pyvista

# meshio's name for each of VTK's types that the solver writes.
MESHIO_TYPES = {
    1: "vertex",
    3: "line",
    5: "triangle",
    9: "quad",
    10: "tetra",
    12: "hexahedron",
    14: "pyramid",
    21: "line3",
    22: "triangle6",
    23: "quad8",
    24: "tetra10",
    25: "hexahedron20",
    28: "quad9",
}
START_OF_DATA = b'<AppendedData encoding="raw">\n_'

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """The mesh and its fields at one time. The manual's page on output lists the fields.

    Nodes and cells are in the solver's order. The fields `node_id` and `element_id` give their numbers in the mesh.
    """

    time: float
    """The simulated time."""
    points: NDArray[np.float64]
    """The deformed position of each node, in three columns."""
    point_data: dict[str, NDArray[Any]]
    """Each field of the nodes, such as `"displacement"`."""
    cell_data: dict[str, NDArray[Any]]
    """Each field of the cells, in one array for all of them."""
    _cells: Arrays

    @property
    def cells(self) -> list[tuple[str, NDArray[np.int64]]]:
        """Each run of cells of one type: meshio's name for that, and a row of nodes for each cell."""
        types, ends = self._cells["types"], np.append(0, self._cells["offsets"])
        nodes = self._cells["connectivity"]
        return [
            (MESHIO_TYPES[types[first]], nodes[ends[first] : ends[end]].reshape(end - first, -1))
            for first, end in self._runs()
        ]

    def to_meshio(self) -> meshio.Mesh:
        """The frame as a `meshio.Mesh`. It needs the package meshio."""
        import meshio

        runs = self._runs()
        cell_data = {name: [data[first:end] for first, end in runs] for name, data in self.cell_data.items()}
        return meshio.Mesh(self.points, self.cells, point_data=dict(self.point_data), cell_data=cell_data)

    def to_pyvista(self) -> pyvista.UnstructuredGrid:
        """The frame as a `pyvista.UnstructuredGrid`. It needs the package pyvista."""
        import pyvista

        ends = np.append(0, self._cells["offsets"])
        counted = np.insert(self._cells["connectivity"], ends[:-1], np.diff(ends))
        grid = pyvista.UnstructuredGrid(counted, self._cells["types"], self.points)
        grid.point_data.update(self.point_data)
        grid.cell_data.update(self.cell_data)
        return grid

    def _runs(self) -> list[tuple[int, int]]:
        types = self._cells["types"]
        starts = np.flatnonzero(np.diff(types.astype(np.int64), prepend=-1))
        return list(itertools.pairwise([*starts.tolist(), len(types)]))

    def __repr__(self) -> str:
        return f"<impinge.Frame at time {self.time:g}: {len(self.points)} nodes, {len(self._cells['types'])} cells>"


def parse(time: float, files: Sequence[bytes]) -> Frame:
    """The frame of one file, or of the pieces that several ranks have written. Each piece has its own nodes."""
    pieces = [_sections(file) for file in files]
    nodes = entries = 0
    for piece in pieces:
        cells = piece["Cells"]
        cells["connectivity"] = cells["connectivity"].astype(np.int64) + nodes
        cells["offsets"] = cells["offsets"].astype(np.int64) + entries
        nodes, entries = nodes + len(piece["Points"]["points"]), entries + len(cells["connectivity"])
    joined = {
        section: {name: np.concatenate([piece[section][name] for piece in pieces]) for name in arrays}
        for section, arrays in pieces[0].items()
    }
    return Frame(time, joined["Points"]["points"], joined["PointData"], joined["CellData"], joined["Cells"])


def _sections(file: bytes) -> dict[str, Arrays]:
    """The arrays of each section of a `.vtu` file with raw appended data."""
    start = file.index(START_OF_DATA)
    root = ElementTree.fromstring(file[:start] + b"</VTKFile>")
    order: Literal["<", ">"] = ">" if root.get("byte_order") == "BigEndian" else "<"
    data = memoryview(file)[start + len(START_OF_DATA) :]

    def array(element: ElementTree.Element) -> NDArray[Any]:
        stored = _stored(data[int(element.attrib["offset"]) :], order, "compressor" in root.attrib)
        values = np.frombuffer(stored, np.dtype(element.attrib["type"].lower()).newbyteorder(order))
        columns = int(element.get("NumberOfComponents", 1))
        return values.reshape(-1, columns) if columns > 1 else values

    sections = root.iterfind("UnstructuredGrid/Piece/*")
    return {
        section.tag: {element.attrib["Name"]: array(element) for element in section} for section in sections
    }


def _stored(data: memoryview, order: str, is_compressed: bool) -> bytes | memoryview:
    """The bytes of the array that `data` begins with. Its header has its size, or those of its compressed blocks."""
    first = int(np.frombuffer(data, order + "u8", 1)[0])
    if not is_compressed:
        return np.frombuffer(data, np.uint8, first, 8).data
    sizes = np.frombuffer(data, order + "u8", first, 24).tolist()
    bounds = itertools.accumulate(sizes, initial=24 + 8 * first)
    return b"".join(zlib.decompress(data[start:end]) for start, end in itertools.pairwise(bounds))
