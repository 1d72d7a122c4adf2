"""NGSolve's fastest way to an L2 error of 1e-6 on case 2's wave at T = 1.

The search is that of `src/accuracy.rs`, with continuous elements on squares and on triangles.
"""

import timeit
from functools import partial
from itertools import count, islice, product
from math import sqrt

import ngsolve as ng
from imex import Object, steps
from ngsolve.meshes import MakeStructured2DMesh

TARGET = 1e-6
STEP_COUNTS = (4, 6, 8, 11, 16, 22, 32, 45, 64)


def exact(t: float) -> Object:
    return 1 / (1 + ng.exp(ng.x - t))


def solve(squares: bool, degree: int, rows: int, step_count: int) -> Object:
    mesh = MakeStructured2DMesh(
        quads=squares, nx=6 * rows, ny=rows, mapping=lambda a, b: (60 * a - 30, 10 * b)
    )
    space = ng.H1(mesh, order=degree)
    u, v = space.TnT()
    run = steps(
        space,
        [ng.grad(u) * ng.grad(v) * ng.dx],
        lambda w1, w2: (2 * w1 * w1 * (1 - w1), w2 * (w1 + w2) - 2 * w1 * w1 * w2),
        (exact(0), exact(0)),
        1 / step_count,
    )
    return next(islice(run, step_count - 1, None))


def error(squares: bool, degree: int, rows: int, step_count: int) -> float:
    w = solve(squares, degree, rows, step_count)
    return sqrt(
        sum(
            ng.Integrate((c - exact(1)) ** 2, w.space.mesh, order=2 * degree + 4)
            for c in w.components
        )
    )


def main() -> None:
    found = []
    for squares, degree in product((True, False), range(5, 13)):
        rows = next(rows for rows in count(1) if error(squares, degree, rows, 32) <= 0.9 * TARGET)
        step_count = next(n for n in STEP_COUNTS if error(squares, degree, rows, n) <= TARGET)
        choice = (squares, degree, rows, step_count)
        seconds = min(timeit.repeat(partial(solve, *choice), number=1, repeat=3))
        cells = f"{6 * rows**2} squares" if squares else f"{12 * rows**2} triangles"
        found.append((seconds, f"degree {degree}, {cells}, {step_count} steps", error(*choice)))
    seconds, description, its_error = min(found)
    print(description)
    print("error", its_error)
    print("seconds", seconds)


if __name__ == "__main__":
    ng.SetNumThreads(2)
    with ng.TaskManager():
        main()
