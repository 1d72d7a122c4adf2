"""ARK4(3)6L[2]SA in NGSolve, for two species that share one Cholesky factorisation."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ngsolve as ng

TABLEAU = json.loads((Path(__file__).parent / "imex-tableaux.json").read_text())["ARK4(3)6L[2]SA"]

# NGSolve has no type information.
Object = Any


def steps(
    space: Object,
    diffusion: Object,
    reaction: Callable[[Object, Object], tuple[Object, Object]],
    initial: tuple[Object, Object],
    dt: float,
) -> Iterator[Object]:
    """Yields the solution after each step, without end. `diffusion` is a form on `space`."""
    discontinuous = isinstance(space, ng.L2)
    a, e, b = TABLEAU["implicit"], TABLEAU["explicit"], TABLEAU["b"]
    shift = dt * a[1][1]

    u, v = space.TnT()
    stiffness = ng.BilinearForm(diffusion, symmetric=True).Assemble().mat
    mass = ng.BilinearForm(u * v * ng.dx, symmetric=True).Assemble().mat
    shifted = stiffness.CreateMatrix()
    shifted.AsVector().data = mass.AsVector() + shift * stiffness.AsVector()
    pair = space * space

    def both(operator: Object) -> Object:
        first, second = (pair.embeddings[k] @ operator @ pair.restrictions[k] for k in (0, 1))
        return first + second

    solve = both(shifted.Inverse(inverse="sparsecholesky"))
    m = both(space.Mass(1) if discontinuous else mass)
    m_inverse = both(
        space.Mass(1).Inverse() if discontinuous else mass.Inverse(inverse="sparsecholesky")
    )
    k = both(stiffness)

    (w1, w2), (v1, v2) = pair.TnT()
    rule = ng.dx(
        intrules={
            shape: ng.IntegrationRule(shape, 4 * space.globalorder) for shape in (ng.TRIG, ng.QUAD)
        }
    )
    r1, r2 = reaction(w1, w2)
    rates = ng.BilinearForm(pair, nonassemble=True)
    rates += (r1 * v1 + r2 * v2).Compile() * rule

    w = ng.GridFunction(pair)
    w.vec.data = (
        m_inverse * ng.LinearForm((initial[0] * v1 + initial[1] * v2) * rule).Assemble().vec
    )

    new = w.vec.CreateVector
    implicit, explicit = [new() for _ in b], [new() for _ in b]
    base, rhs, stage = new(), new(), new()
    while True:
        base.data = m * w.vec
        implicit[0].data = -k * w.vec
        rates.Apply(w.vec, explicit[0])
        for i in range(1, len(b)):
            rhs.data = base
            for j in range(i):
                rhs.data += dt * a[i][j] * implicit[j] + dt * e[i][j] * explicit[j]
            stage.data = solve * rhs
            implicit[i].data = m * stage - rhs
            implicit[i] *= 1 / shift
            rates.Apply(stage, explicit[i])
        for j, weight in enumerate(b):
            base.data += dt * weight * implicit[j] + dt * weight * explicit[j]
        w.vec.data = m_inverse * base
        yield w
