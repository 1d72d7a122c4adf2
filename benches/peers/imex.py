"""ARK4(3)6L[2]SA in NGSolve for two species, with one Cholesky factor per diffusion form."""

import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import ngsolve as ng

TABLEAU = json.loads((Path(__file__).parent / "imex-tableaux.json").read_text())["ARK4(3)6L[2]SA"]

# NGSolve has no type information.
Object = Any


def steps(
    space: Object,
    diffusions: Sequence[Object],
    reaction: Callable[[Object, Object], tuple[Object, Object]],
    initial: tuple[Object, Object],
    dt: float,
    rules: tuple[Object, Object] | None = None,
    interpolated: Callable[[Object], Object] | None = None,
) -> Iterator[Object]:
    """Yields the solution after each step, without end.

    `diffusions` are forms on `space`: one for both species, or one for each. `rules` integrate the
    initial data and the reaction; by default the reaction is exact in the plane. `interpolated`
    takes its place, and maps both species' coefficients to those of their rates.
    """
    discontinuous = isinstance(space, ng.L2)
    a, e, b = TABLEAU["implicit"], TABLEAU["explicit"], TABLEAU["b"]
    shift = dt * a[1][1]

    u, v = space.TnT()
    stiffnesses = [ng.BilinearForm(form, symmetric=True).Assemble().mat for form in diffusions]
    mass = ng.BilinearForm(u * v * ng.dx, symmetric=True).Assemble().mat
    pair = space * space

    def factorise(stiffness: Object) -> Object:
        shifted = stiffness.CreateMatrix()
        shifted.AsVector().data = mass.AsVector() + shift * stiffness.AsVector()
        return shifted.Inverse(inverse="sparsecholesky")

    def both(*operators: Object) -> Object:
        first, second = (pair.embeddings[k] @ operators[-k] @ pair.restrictions[k] for k in (0, 1))
        return first + second

    solve = both(*map(factorise, stiffnesses))
    m = both(space.Mass(1) if discontinuous else mass)
    m_inverse = both(
        space.Mass(1).Inverse() if discontinuous else mass.Inverse(inverse="sparsecholesky")
    )
    k = both(*stiffnesses)

    (w1, w2), (v1, v2) = pair.TnT()
    rule = ng.dx(
        intrules={
            shape: ng.IntegrationRule(shape, 4 * space.globalorder) for shape in (ng.TRIG, ng.QUAD)
        }
    )
    data_rule, rule = rules or (rule, rule)
    r1, r2 = reaction(w1, w2)
    rates = ng.BilinearForm(pair, nonassemble=True)
    rates += (r1 * v1 + r2 * v2).Compile() * rule

    w = ng.GridFunction(pair)
    w.vec.data = (
        m_inverse * ng.LinearForm((initial[0] * v1 + initial[1] * v2) * data_rule).Assemble().vec
    )

    new = w.vec.CreateVector
    implicit, explicit = [new() for _ in b], [new() for _ in b]
    base, rhs, stage, nodal = new(), new(), new(), new()

    def react(state: Object, out: Object) -> None:
        if interpolated:
            nodal.FV().NumPy().reshape(2, -1)[:] = interpolated(state.FV().NumPy().reshape(2, -1))
            out.data = m * nodal
        else:
            rates.Apply(state, out)

    while True:
        base.data = m * w.vec
        implicit[0].data = -k * w.vec
        react(w.vec, explicit[0])
        for i in range(1, len(b)):
            rhs.data = base
            for j in range(i):
                rhs.data += dt * a[i][j] * implicit[j] + dt * e[i][j] * explicit[j]
            stage.data = solve * rhs
            implicit[i].data = m * stage - rhs
            implicit[i] *= 1 / shift
            react(stage, explicit[i])
        for j, weight in enumerate(b):
            base.data += dt * weight * implicit[j] + dt * weight * explicit[j]
        w.vec.data = m_inverse * base
        yield w
