"""Opens swip's output with VTK and meshio, and compares their values with swip's own.

The argument is the folder that the test `files_for_other_programs_are_written` has filled.
"""

import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

SPECIES = ("amyloid", "tau")


def read(path: Path) -> Any:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def interpolate(grid: Any, x: float, y: float) -> list[float]:
    """The species at a point, by VTK's own shape functions."""
    points = vtk_to_numpy(grid.GetPoints().GetData())[:, :2]
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        nodes = [cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())]
        origin, first, second = points[nodes[:3]]
        r, s = np.linalg.solve(np.array([first - origin, second - origin]).T, [x, y] - origin)
        if min(r, s, 1 - r - s) >= 0:
            weights = [0.0] * len(nodes)
            cell.InterpolateFunctions([r, s, 0.0], weights)
            return [
                vtk_to_numpy(grid.GetPointData().GetArray(name))[nodes] @ weights
                for name in SPECIES
            ]
    raise ValueError(f"no cell contains ({x}, {y})")


def check_series(index: Path) -> None:
    (entry,) = ElementTree.parse(index).iter("DataSet")
    path = index.with_name(entry.attrib["file"])
    grid, other = read(path), meshio.read(path)
    assert (
        float(entry.attrib["timestep"])
        == grid.GetFieldData().GetArray("TimeValue").GetValue(0)
        == 0.2
    )
    for name in SPECIES:
        assert np.array_equal(
            other.point_data[name], vtk_to_numpy(grid.GetPointData().GetArray(name))
        )
    assert np.array_equal(other.cell_data["region"][0], other.cell_data["cell_id"][0] % 2 + 4)

    profile = np.loadtxt(index.with_suffix(".csv"), delimiter=",", skiprows=1)
    difference = max(np.abs(interpolate(grid, row[1], row[2]) - row[3:]).max() for row in profile)
    print(f"{path.name}: VTK's values differ from swip's by {difference:.0e}")
    assert difference < 1e-9


def check_mesh(path: Path) -> None:
    grid, area = read(path), 0.0
    for index in range(grid.GetNumberOfCells()):
        x, y, _ = vtk_to_numpy(grid.GetCell(index).GetPoints().GetData()).T
        area += (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert grid.GetNumberOfCells() == sum(len(block) for block in meshio.read(path).cells) == 9
    assert abs(area - 2) < 1e-12


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    check_mesh(folder / "mesh.vtu")
    series = sorted(folder.glob("*.pvd"))
    assert series, f"no time series in {folder}"
    for one in series:
        check_series(one)
