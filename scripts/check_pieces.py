"""Opens a time series that several processes wrote, and compares it with the serial solver's.

The arguments are the two indices.
"""

import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader


def entries(index: Path) -> dict[str, Path]:
    return {
        entry.attrib["timestep"]: index.with_name(entry.attrib["file"])
        for entry in ElementTree.parse(index).iter("DataSet")
    }


def nodes(path: Path) -> Any:
    """A row of coordinates and values for each node of each element, in the order of the cells."""
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    arrays = [grid.GetPoints().GetData(), *map(grid.GetPointData().GetArray, ("w1", "w2"))]
    rows = np.column_stack([vtk_to_numpy(array) for array in arrays])
    order = np.argsort(vtk_to_numpy(grid.GetCellData().GetArray("cell_id")), kind="stable")
    elements = np.split(
        vtk_to_numpy(grid.GetCells().GetConnectivityArray()),
        vtk_to_numpy(grid.GetCells().GetOffsetsArray())[1:-1],
    )
    return rows[np.concatenate([elements[element] for element in order])]


if __name__ == "__main__":
    shared, serial = (entries(Path(argument)) for argument in sys.argv[1:])
    assert shared and shared.keys() == serial.keys()
    for time, path in shared.items():
        assert np.abs(nodes(path) - nodes(serial[time])).max() < 1e-7, path
