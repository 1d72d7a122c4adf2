"""Two proteins in a slice of a brain, with NGSolve's continuous elements on one thread.

  slice.py MESH 1|2 STEP

MESH has triangles in Gmsh's ASCII format 2.2, of grey matter (1) and white (2). The reaction is
interpolated at the nodes, which is far faster than quadrature. Prints the masses at t = 5 and 10,
and the seconds from reading the mesh on.
"""

import sys
import time
from itertools import islice
from pathlib import Path

import ngsolve as ng
import numpy as np
from imex import Object, steps
from netgen import meshing

DIFFUSION = [(8, 16), (3, 30)]
SEEDS = [(-25, 35), (30, -25)]


def read(path: Path) -> Object:
    lines = path.read_text().splitlines()

    def section(name: str) -> list[list[str]]:
        first = lines.index(name) + 2
        return [line.split() for line in lines[first : first + int(lines[first - 1])]]

    mesh = meshing.Mesh(dim=2)
    mesh.AddPoints(np.array([node[1:] for node in section("$Nodes")], float))
    cells = np.array([[e[3], *e[-3:]] for e in section("$Elements") if e[1] == "2"], np.int32)
    for tissue in (1, 2):
        region = mesh.AddRegion(f"tissue{tissue}", dim=2)
        mesh.AddElements(2, region, cells[cells[:, 0] == tissue, 1:].copy(), base=1)
    return ng.Mesh(mesh)


def reaction(a: Object, tau: Object) -> tuple[Object, Object]:
    return a * (1 - a), (1 + a) * tau * (1 - tau) / 2


def main(path: Path, degree: int, dt: float) -> None:
    start = time.perf_counter()
    mesh = read(path)
    space, vertices = ng.H1(mesh, order=degree), mesh.nv
    edges = [[vertex.nr for vertex in edge.vertices] for edge in mesh.edges] if degree == 2 else []
    one, other = np.array(edges, int).reshape(-1, 2).T

    def interpolated(coefficients: Object) -> Object:
        # An edge's basis function has the value -1/8 at its middle.
        def chord(field: Object) -> Object:
            return (field[one] + field[other]) / 2

        values = [np.r_[c[:vertices], chord(c) - c[vertices:] / 8] for c in coefficients]
        return [np.r_[r[:vertices], 8 * (chord(r) - r[vertices:])] for r in reaction(*values)]

    u, v = space.TnT()
    first, second = (0.3 * ng.exp(-((ng.x - x) ** 2 + (ng.y - y) ** 2) / 144) for x, y in SEEDS)
    run = steps(
        space,
        [ng.CF(list(by_tissue)) * ng.grad(u) * ng.grad(v) * ng.dx for by_tissue in DIFFUSION],
        reaction,
        (first, second),
        dt,
        rules=(ng.dx(bonus_intorder=2), ng.dx),
        interpolated=interpolated,
    )
    every = round(5 / dt)
    states = islice(run, every - 1, 2 * every, every)
    print("masses", *(ng.Integrate(c, mesh, order=degree) for w in states for c in w.components))
    print("seconds", time.perf_counter() - start)


if __name__ == "__main__":
    ng.SetNumThreads(1)
    with ng.TaskManager():
        main(Path(sys.argv[1]), int(sys.argv[2]), 5 / round(5 / float(sys.argv[3])))
