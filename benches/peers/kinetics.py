"""The problems of `bench kinetics` by finite differences: SciPy's BDF, and py-pde.

kinetics.py stiff CELLS TOLERANCE | rational CELLS SOLVER STEP_OR_TOLERANCE

Prints the seconds of the solve, and the first species' means over 10 x 10 blocks. Imports and
py-pde's compilation are not timed.
"""

import sys
import time
from typing import Any

import numpy as np
import pde
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]

BLOCKS = 10


def centres(side: float, cells: int) -> tuple[Array, Array]:
    along = (np.arange(cells) + 0.5) * side / cells
    x, y = np.meshgrid(along, along, indexing="ij")
    return x, y


def stiff(cells: int, tolerance: float) -> tuple[float, Array]:
    side, rate, end = 40.0, 1e3, 12.0
    start = time.perf_counter()
    line = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (cells, cells)).tolil()
    line[0, 0] = line[-1, -1] = -1.0
    laplacian = (sparse.kronsum(line, line) * (cells / side) ** 2).tocsr()

    def slope(_: float, state: Array) -> Array:
        ion, bound = np.split(state, 2)
        binding = rate * (ion * (2 - bound) - bound)
        release = 8 * ion * (ion - 0.1) * (1 - ion)
        return np.concatenate([laplacian @ ion + release - binding, binding])

    def jacobian(_: float, state: Array) -> Any:
        ion, bound = np.split(state, 2)
        by_ion, by_bound = sparse.diags(rate * (2 - bound)), sparse.diags(-rate * (ion + 1))
        release = sparse.diags(8 * (2.2 * ion - 3 * ion**2 - 0.1))
        return sparse.bmat([[laplacian + release - by_ion, -by_bound], [by_ion, by_bound]], "csc")

    x, y = centres(side, cells)
    ion = np.exp(-((x - 12) ** 2 + (y - 16) ** 2) / 16).ravel()
    state = np.concatenate([ion, 2 * ion / (1 + ion)])
    run = solve_ivp(
        slope, (0, end), state, "BDF", [end], jac=jacobian, rtol=tolerance, atol=tolerance
    )
    return time.perf_counter() - start, run.y[: cells**2, -1]


def rational(cells: int, solver: str, setting: float) -> tuple[float, Array]:
    side, end = 40.0, 20.0
    grid = pde.CartesianGrid([[0, side], [0, side]], cells)
    x, y = centres(side, cells)
    activator = (
        1 + 0.3 * np.cos(np.pi * x / 5) * np.cos(np.pi * y / 8) + 0.2 * np.cos(np.pi * x / 8)
    )
    state = pde.FieldCollection([pde.ScalarField(grid, activator), pde.ScalarField(grid, 1.0)])
    equations = pde.PDE({"a": "laplace(a) + a**2/h - a", "h": "20*laplace(h) + 2*(a**2 - h)"})
    if solver == "euler":
        stepper = pde.EulerSolver(equations, adaptive=False).make_stepper(state, setting)
    else:
        stepper = pde.ScipySolver(equations, rtol=setting, atol=setting).make_stepper(state)
    stepper(state.copy(), 0.0, 1e-3)
    start = time.perf_counter()
    stepper(state, 0.0, end)
    return time.perf_counter() - start, state.data[0]


def main() -> None:
    problem, cells, *options = sys.argv[1:]
    if problem == "stiff":
        seconds, values = stiff(int(cells), float(options[0]))
    else:
        seconds, values = rational(int(cells), options[0], float(options[1]))
    width = int(cells) // BLOCKS
    print("seconds", seconds)
    print("means", *values.reshape(BLOCKS, width, BLOCKS, width).mean(axis=(1, 3)).ravel())


if __name__ == "__main__":
    main()
