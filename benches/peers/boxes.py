"""Case 3 and the cube, in NGSolve or by a spectral method that suits boxes only.

  boxes.py ngsolve case3|cube CELLS_PER_SIDE DEGREE STEP    continuous elements
  boxes.py spectral case3|cube ELEMENTS COSINES STEP        elements along x, cosines across

Both use ARK4(3)6L[2]SA, and print the masses and their seconds from assembly on.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.special import eval_legendre, roots_jacobi

Field = Any
ELEMENT_DEGREE = 8


@dataclass
class Box:
    """A problem on (-1, 1)^d whose diffusion jumps at x = 0."""

    left: float
    right: float
    sharpness: float
    seeds: list[tuple[float, ...]]
    interval: float
    reports: int

    @property
    def dimension(self) -> int:
        return len(self.seeds[0])

    def initial(self, exp: Callable[[Field], Field], *at: Field) -> tuple[Field, Field]:
        def bump(centre: tuple[float, ...]) -> Field:
            return exp(-self.sharpness * sum((at[k] - c) ** 2 for k, c in enumerate(centre)))

        return 0.2 * sum(map(bump, self.seeds)), 0.5 * bump((0.0,) * self.dimension)

    def reported(self, states: Iterator[Field], dt: float) -> Iterator[Field]:
        every = round(self.interval / dt)
        return islice(states, every - 1, every * self.reports, every)


BOXES = {
    "case3": Box(5e-3, 5e-4, 100, [(0.5, -0.5), (-0.5, -0.5)], 5, 4),
    "cube": Box(1e-2, 2e-3, 30, [(0.4, -0.3, 0.2), (-0.4, -0.3, -0.2)], 4, 2),
}


def reaction(a: Field, b: Field) -> tuple[Field, Field]:
    return a * (1 - a), (1 + a) * b * (1 - b)


def report(masses: Iterator[list[float]], start: float) -> None:
    print("masses", *(mass for pair in masses for mass in pair))
    print("seconds", time.perf_counter() - start)


def ngsolve(box: Box, side: int, degree: int, dt: float) -> None:
    import ngsolve as ng
    from imex import steps
    from ngsolve import meshes

    grid = meshes.MakeStructured2DMesh if box.dimension == 2 else meshes.MakeStructured3DMesh
    mesh = grid(True, *[side] * box.dimension, mapping=lambda *at: tuple(2 * x - 1 for x in at))
    ng.SetNumThreads(2)
    with ng.TaskManager():
        start = time.perf_counter()
        space = ng.H1(mesh, order=degree)
        u, v = space.TnT()
        run = steps(
            space,
            [ng.IfPos(ng.x, box.right, box.left) * ng.grad(u) * ng.grad(v) * ng.dx],
            reaction,
            box.initial(ng.exp, ng.x, ng.y, ng.z),
            dt,
            rules=(ng.dx(bonus_intorder=10), ng.dx(bonus_intorder=2)),
        )
        states = (w.components for w in box.reported(run, dt))
        report(([ng.Integrate(c, mesh, order=degree) for c in w] for w in states), start)


def lobatto_line(box: Box, elements: int) -> tuple[Field, Field, Field, Field]:
    """Nodes on (-1, 1), their weights, those times the diffusion, and the stiffness matrix."""
    p = ELEMENT_DEGREE
    unit = np.concatenate([[-1], roots_jacobi(p - 1, 1, 1)[0], [1]])
    values = np.polynomial.legendre.legvander(unit, p)
    slopes = values[:, :p] @ np.polynomial.legendre.legder(np.eye(p + 1)) @ np.linalg.inv(values)
    weights = 2 / (p * (p + 1) * elements * eval_legendre(p, unit) ** 2)

    # From the shared nodes to each element's own.
    owners = (p * np.arange(elements)[:, None] + np.arange(p + 1)).ravel()
    copy = np.eye(p * elements + 1)[owners]
    nodes = (np.linspace(-1, 1, 2 * elements + 1)[1::2, None] + unit / elements).ravel()
    conductances = np.outer(np.repeat([box.left, box.right], elements // 2), weights).ravel()
    gradient = np.kron(np.eye(elements), elements * slopes) @ copy
    stiffness = gradient.T @ (conductances[:, None] * gradient)
    return (
        np.unique(nodes.round(14)),
        np.tile(weights, elements) @ copy,
        conductances @ copy,
        stiffness,
    )


def spectral(box: Box, elements: int, count: int, dt: float) -> None:
    tableau = json.loads((Path(__file__).parent / "imex-tableaux.json").read_text())[
        "ARK4(3)6L[2]SA"
    ]
    start = time.perf_counter()
    x, weights, conductances, stiffness = lobatto_line(box, elements)
    across, others = np.linspace(-1, 1, 2 * count + 1)[1::2], box.dimension - 1
    numbers = np.arange(count) * np.pi / 2
    to_cosines = np.cos(np.outer(across + 1, numbers)) * np.sqrt((2 - (numbers == 0)) / count)
    squares = sum(np.ix_(*[numbers**2] * others), np.zeros(1)).ravel()
    w = np.array(box.initial(np.exp, *np.ix_(x, *[across] * others)))

    def turned(field: Field, by: Field) -> Field:
        field = field.reshape(w.shape) @ by
        return (field if others == 1 else by.T @ field).reshape(2, len(x), -1)

    # One basis along x makes the implicit equation of every wave number diagonal.
    shift = dt * tableau["implicit"][1][1]
    rates, basis = eigh(np.diag(conductances), np.diag(weights) + shift * stiffness)
    gains, coordinates = 1 / (1 + shift * np.outer(rates, squares)), basis.T * weights
    implicit, explicit = ([*tableau[half], tableau["b"]] for half in ("implicit", "explicit"))
    mixes = [
        dt * np.ravel([a[:i], e[:i]], "F")
        for i, (a, e) in enumerate(zip(implicit, explicit, strict=True))
    ]

    def states(state: Field) -> Iterator[Field]:
        slopes = np.empty((len(mixes[-1]), state.size))
        while True:
            modes = turned(state, to_cosines)
            loss = (stiffness @ modes + np.outer(conductances, squares) * modes) / weights[:, None]
            slopes[0], slopes[1] = (
                -turned(loss, to_cosines.T).ravel(),
                np.ravel(reaction(*state.reshape(2, -1))),
            )
            for mix in mixes[1:-1]:
                known = state + mix @ slopes[: len(mix)]
                solved = basis @ (gains * (coordinates @ turned(known, to_cosines)))
                stage = turned(solved, to_cosines.T).ravel()
                slopes[len(mix)] = (stage - known) / shift
                slopes[len(mix) + 1] = np.ravel(reaction(*stage.reshape(2, -1)))
            state = state + mixes[-1] @ slopes
            yield state

    lines = (state.reshape(2, len(x), -1).mean(2) for state in box.reported(states(w.ravel()), dt))
    report((list(2**others * line @ weights) for line in lines), start)


if __name__ == "__main__":
    method = {"ngsolve": ngsolve, "spectral": spectral}[sys.argv[1]]
    method(BOXES[sys.argv[2]], int(sys.argv[3]), int(sys.argv[4]), float(sys.argv[5]))
