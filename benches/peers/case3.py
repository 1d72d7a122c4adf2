"""The paper's test case 3 in NGSolve, on 2,520 triangles and two threads: the speed baseline.

`dg` is the same SWIP form; `cg` is continuous elements, which an NGSolve user would try first.
"""

import argparse
from itertools import islice

import ngsolve as ng
from imex import Object, steps
from ngsolve import dx, grad, x, y
from ngsolve.meshes import MakeStructured2DMesh

PENALTY, DT = 10, 0.1


def diffusion(space: Object, mu: Object) -> Object:
    u, v = space.TnT()
    form = mu * grad(u) * grad(v) * dx
    if isinstance(space, ng.L2):
        harmonic = 2 * mu * mu.Other() / (mu + mu.Other())
        jump_u, jump_v = (w - w.Other() for w in (u, v))
        flux_u, flux_v = (
            harmonic / 2 * ng.specialcf.normal(2) * (grad(w) + grad(w.Other())) for w in (u, v)
        )
        eta = PENALTY * space.globalorder**2 * harmonic * 2 / ng.specialcf.mesh_size
        form += (eta * jump_u * jump_v - flux_u * jump_v - flux_v * jump_u) * dx(skeleton=True)
    return form


def bump(a: float, b: float) -> Object:
    return ng.exp(-100 * ((x - a) ** 2 + (y - b) ** 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["cg", "dg"])
    parser.add_argument("--degree", type=int, default=4)
    parser.add_argument("--steps", type=int, default=360)
    parser.add_argument("--diffusion", type=float, help="one value, in place of the paper's two")
    parser.add_argument("--tensors", action="store_true", help="a rotated tensor for w2; cg only")
    options = parser.parse_args()

    mesh = MakeStructured2DMesh(
        quads=False, nx=36, ny=35, mapping=lambda a, b: (2 * a - 1, 2 * b - 1)
    )
    space = (
        ng.L2(mesh, order=options.degree, dgjumps=True)
        if options.method == "dg"
        else ng.H1(mesh, order=options.degree)
    )
    mu = ng.GridFunction(ng.L2(mesh, order=0))
    mu.Set(options.diffusion or ng.IfPos(x, 5e-4, 5e-3))
    forms = [diffusion(space, mu)]
    if options.tensors:
        u, v = space.TnT()
        fibre = ng.CF((2, 1)) / 5**0.5
        along = (fibre * grad(u)) * (fibre * grad(v))
        forms.append((1e-3 * grad(u) * grad(v) + 4e-3 * along) * dx)
    run = steps(
        space,
        forms,
        lambda w1, w2: (w1 * (1 - w1), (1 + w1) * w2 * (1 - w2)),
        (0.2 * (bump(0.5, -0.5) + bump(-0.5, -0.5)), 0.5 * bump(0, 0)),
        DT,
    )
    for step, w in enumerate(islice(run, options.steps), start=1):
        if step in (100, 200):
            print(
                f"t={step * DT:g} mass",
                *(f"{ng.Integrate(c, mesh, order=options.degree):.8f}" for c in w.components),
            )


if __name__ == "__main__":
    ng.SetNumThreads(2)
    with ng.TaskManager():
        main()
