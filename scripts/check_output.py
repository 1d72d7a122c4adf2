"""Opens swip's output with VTK, meshio and nibabel, and compares their values with swip's own.

The argument is the folder that the ignored tests in `tests/api/output` have filled.
"""

import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import nibabel
import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPlane, vtkPolyData, vtkStaticCellLocator
from vtkmodules.vtkFiltersCore import vtkCutter, vtkProbeFilter
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

SPECIES = ("amyloid", "tau")
# The box that the solids fill.
SIDES = np.array([2.0, 1.0, 1.0])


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


def table(path: Path) -> Any:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def output_of(step: Any, data: Any) -> Any:
    step.SetInputData(data)
    step.Update()
    return step.GetOutput()


def holds(element: Any, place: Any) -> bool:
    corners = vtk_to_numpy(element.GetPoints().GetData())
    is_tetrahedron = element.GetNumberOfFaces() == 4
    edges = corners[[1, 2, 3] if is_tetrahedron else [1, 3, 4]] - corners[0]
    unit = np.linalg.solve(edges.T, place - corners[0])
    return bool(unit.min() >= 0 and (unit.sum() if is_tetrahedron else unit.max()) <= 1)


def probe(grid: Any, places: Any) -> tuple[Any, Any]:
    """The species at some places, and at which of these VTK has chosen the right element.

    It also accepts one that misses a place by a thousandth of its size, across a jump.
    """
    numbers = numpy_to_vtk(np.arange(grid.GetNumberOfCells()), deep=True)
    numbers.SetName("element")
    grid.GetCellData().AddArray(numbers)
    points, probes, prober = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    points.SetData(numpy_to_vtk(np.ascontiguousarray(places), deep=True))
    probes.SetPoints(points)
    prober.SetSourceData(grid)
    # The default search walks from the nearest point, and cannot cross to another cell.
    prober.SetCellLocator(vtkStaticCellLocator())
    found = output_of(prober, probes).GetPointData()
    assert vtk_to_numpy(found.GetArray("vtkValidPointMask")).all()
    chosen = zip(vtk_to_numpy(found.GetArray("element")), places, strict=True)
    is_right = np.array([holds(grid.GetCell(element), place) for element, place in chosen])
    assert is_right.mean() > 0.95
    return np.column_stack([vtk_to_numpy(found.GetArray(name)) for name in SPECIES]), is_right


def measure(data: Any, name: str) -> float:
    return float(output_of(vtkIntegrateAttributes(), data).GetCellData().GetArray(name).GetValue(0))


def check_filling(grid: Any) -> None:
    """The elements fill the box, none is inverted, and a slice through them has no hole."""
    plane, cutter = vtkPlane(), vtkCutter()
    plane.SetOrigin(1.03, 0.5, 0.5)
    plane.SetNormal(1, 0.3, 0.4)
    cutter.SetCutFunction(plane)
    assert abs(measure(grid, "Volume") - SIDES.prod()) < 1e-9
    # The points of a slice are in single precision.
    assert abs(measure(output_of(cutter, grid), "Area") - np.sqrt(1.25)) < 1e-5


def check_solid(index: Path) -> None:
    (entry,) = ElementTree.parse(index).iter("DataSet")
    path = index.with_name(entry.attrib["file"])
    grid, profile = read(path), table(index.with_suffix(".csv"))
    check_filling(grid)
    cells = grid.GetCellData()
    ids, regions = (vtk_to_numpy(cells.GetArray(name)) for name in ("cell_id", "region"))
    assert np.array_equal(regions, ids % 2 + 4)
    assert grid.GetFieldData().GetArray("TimeValue").GetValue(0) == 0

    values, is_right = probe(grid, profile[:, 1:4])
    differences = np.abs(values - profile[:, 4:])[is_right].max(axis=0)
    difference = (differences / np.ptp(profile[:, 4:], axis=0)).max()
    print(
        f"{path.name}: {grid.GetNumberOfCells()} elements, {path.stat().st_size / 1e3:.0f} kB;"
        f" VTK's values differ from swip's by {difference:.0e} of their range"
    )
    is_sampled = index.stem.startswith("agglomerated") and not index.stem.endswith("_1")
    assert difference < (0.03 if is_sampled else 1e-9)


def check_image(path: Path, centres: Any) -> None:
    """`centres` has swip's values at some centres of voxels."""
    image: Any = nibabel.load(path)
    indices = (centres[:, 1:4] - image.affine[:3, 3]) @ np.linalg.inv(image.affine[:3, :3]).T
    assert np.abs(indices - indices.round()).max() < 1e-9
    values = image.get_fdata()[tuple(indices.round().astype(int).T)]
    difference = np.abs(values - centres[:, 5]).max()
    print(f"{path.name}: nibabel's values differ from swip's by {difference:.0e}")
    assert difference < 1e-12
    assert np.array_equal(image.get_qform(), image.get_sform())


def check_overlay(path: Path, labels_path: Path) -> None:
    """The image holds x - 2y + 3z wherever there is a label."""
    image: Any = nibabel.load(path)
    labels: Any = nibabel.load(labels_path)
    assert np.array_equal(image.affine, labels.affine)
    values, inside = image.get_fdata(), labels.get_fdata() != 0
    assert np.array_equal(np.isfinite(values), inside)
    places = np.argwhere(inside) @ image.affine[:3, :3].T + image.affine[:3, 3]
    assert np.abs(values[inside] - places @ [1, -2, 3]).max() < 1e-11


def check_solids(folder: Path) -> None:
    series, meshes = sorted(folder.glob("*.pvd")), sorted(folder.glob("*_mesh.vtu"))
    assert series and meshes, f"no solids in {folder}"
    for path in meshes:
        # VTK measures and slices only convex polyhedra reliably.
        if not path.name.startswith("agglomerated"):
            check_filling(read(path))
    for index in series:
        check_solid(index)
        check_image(index.with_suffix(".nii.gz"), table(index.with_suffix(".centres.csv")))
    check_overlay(folder / "overlay.nii", folder / "labels.nii")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    check_mesh(folder / "mesh.vtu")
    series = sorted(folder.glob("*.pvd"))
    assert series, f"no time series in {folder}"
    for one in series:
        check_series(one)
    check_solids(folder / "solids")
