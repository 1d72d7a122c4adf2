"""Keller–Segel chemotaxis with logistic growth: a spectral reference, and NGSolve.

chemotaxis.py reference | ngsolve CELLS_PER_SIDE DEGREE STEP

On [0, 20]² with zero flux, u_t = Δu − ∇·(5 u ∇c) + u(1 − u) and c_t = Δc + u − c. Prints u at
t = 10 on 31 x 31 points, x fastest. NGSolve takes equal steps of at most STEP, and also prints the
seconds from its mesh to its last step.
"""

import sys
import time
from math import ceil

import ngsolve as ng
import numpy as np
from imex import TABLEAU, Object
from ngsolve.meshes import MakeStructured2DMesh
from numpy.typing import NDArray

Array = NDArray[np.float64]

SIDE, END, SENSITIVITY = 20.0, 10.0, 5.0
SAMPLE_X, SAMPLE_Y = ((np.arange(31) + offset) * SIDE / 31 for offset in (0.37, 0.61))


def initial_density(x: Object, y: Object, exp: Object) -> Object:
    return 1 + 0.5 * exp(-((x - 7) ** 2 + (y - 9) ** 2) / 2)


def reference(modes: int = 128, step_count: int = 2000) -> Array:
    """A cosine series, and Runge–Kutta steps with diffusion in an integrating factor.

    More modes and steps change no value by 1e-7.
    """
    waves = np.pi * np.arange(modes) / SIDE
    nodes = (np.arange(modes) + 0.5) * SIDE / modes
    values, slopes = np.cos(np.outer(nodes, waves)), -waves * np.sin(np.outer(nodes, waves))
    weights = np.where(waves > 0, 2, 1)[:, None] / modes
    by_value, by_slope = weights * values.T, weights * slopes.T

    def rates(state: Array) -> Array:
        u = values @ state[0] @ values.T
        c_x, c_y = slopes @ state[1] @ values.T, values @ state[1] @ slopes.T
        taxis = by_slope @ (u * c_x) @ by_value.T + by_value @ (u * c_y) @ by_slope.T
        growth = by_value @ (u * (1 - u)) @ by_value.T
        return np.array([SENSITIVITY * taxis + growth, state[0] - state[1]])

    dt = END / step_count
    decay = np.exp(-dt / 2 * (waves[:, None] ** 2 + waves**2))
    density = initial_density(nodes[:, None], nodes, np.exp)
    state = by_value @ np.array([density, np.ones_like(density)]) @ by_value.T
    for _ in range(step_count):
        first = rates(state)
        second = rates(decay * (state + dt / 2 * first))
        third = rates(decay * state + dt / 2 * second)
        fourth = rates(decay * (decay * state + dt * third))
        halfway = decay * (state + dt / 6 * first) + dt / 3 * (second + third)
        state = decay * halfway + dt / 6 * fourth
    along_x, along_y = (np.cos(np.outer(points, waves)) for points in (SAMPLE_X, SAMPLE_Y))
    return np.ravel(along_y @ state[0].T @ along_x.T)


def condensed_inverse(pair: Object, shift: float) -> Object:
    """The inverse of M + shift·K for both species, with one factor of the cells' edges alone."""
    space = pair.components[0]
    u, v = space.TnT()
    integrand = u * v + shift * ng.grad(u) * ng.grad(v) if shift else u * v
    form = ng.BilinearForm(integrand * ng.dx, symmetric=True, condense=True).Assemble()
    edges = form.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
    identity = ng.IdentityMatrix(space.ndof)
    extend, restrict = identity + form.harmonic_extension, identity + form.harmonic_extension_trans
    inverse = extend @ edges @ restrict + form.inner_solve
    first, second = (pair.embeddings[k] @ inverse @ pair.restrictions[k] for k in (0, 1))
    return first + second


def finite_elements(cells: int, degree: int, step_count: int) -> Object:
    """The steps of `imex.steps`, but with taxis and static condensation. Returns u."""
    mesh = MakeStructured2DMesh(
        quads=True, nx=cells, ny=cells, mapping=lambda a, b: (SIDE * a, SIDE * b)
    )
    space = ng.H1(mesh, order=degree)
    pair = space * space
    a, e, b = TABLEAU["implicit"], TABLEAU["explicit"], TABLEAU["b"]
    dt = END / step_count
    shift = dt * a[1][1]
    solve, mass_inverse = condensed_inverse(pair, shift), condensed_inverse(pair, 0)

    # At high degrees, applying a form is as fast as its sparse matrix. A longer rule gains little.
    rule = ng.dx(intrules={ng.QUAD: ng.IntegrationRule(ng.QUAD, 2 * degree)})
    (u, c), (v, q) = pair.TnT()
    mass, diffusion, taxis_and_growth = (
        ng.BilinearForm(integrand.Compile() * rule, nonassemble=True)
        for integrand in (
            u * v + c * q,
            -ng.grad(u) * ng.grad(v) - ng.grad(c) * ng.grad(q),
            SENSITIVITY * u * ng.grad(c) * ng.grad(v) + u * (1 - u) * v,
        )
    )

    def explicit_rates(state: Object, moments: Object, rates: Object) -> None:
        """The reaction of c is linear, so `moments`, which is M·state, gives it."""
        taxis_and_growth.Apply(state, rates)
        rates[space.ndof :].data = moments[: space.ndof] - moments[space.ndof :]

    data = (initial_density(ng.x, ng.y, ng.exp) * v + q) * ng.dx(bonus_intorder=6)
    base = ng.LinearForm(data).Assemble().vec
    w = ng.GridFunction(pair)
    w.vec.data = mass_inverse * base
    new = w.vec.CreateVector
    implicit, explicit = [new() for _ in b], [new() for _ in b]
    rhs, stage, moments = new(), new(), new()
    for _ in range(step_count):
        diffusion.Apply(w.vec, implicit[0])
        explicit_rates(w.vec, base, explicit[0])
        for i in range(1, len(b)):
            rhs.data = base
            for j in range(i):
                rhs.data += dt * a[i][j] * implicit[j] + dt * e[i][j] * explicit[j]
            stage.data = solve * rhs
            mass.Apply(stage, moments)
            implicit[i].data = 1 / shift * moments - 1 / shift * rhs
            explicit_rates(stage, moments, explicit[i])
        for j, weight in enumerate(b):
            base.data += dt * weight * implicit[j] + dt * weight * explicit[j]
        w.vec.data = mass_inverse * base
    return w.components[0]


def timed(cells: int, degree: int, step: float) -> tuple[float, Array]:
    ng.SetNumThreads(2)
    with ng.TaskManager():
        start = time.perf_counter()
        u = finite_elements(cells, degree, ceil(END / step - 1e-9))
        seconds = time.perf_counter() - start
    x, y = np.meshgrid(SAMPLE_X, SAMPLE_Y)
    return seconds, u(u.space.mesh(x.ravel(), y.ravel())).ravel()


def main() -> None:
    match sys.argv[1:]:
        case ["reference"]:
            values = reference()
        case ["ngsolve", cells, degree, step]:
            seconds, values = timed(int(cells), int(degree), float(step))
            print("seconds", seconds)
        case _:
            sys.exit(__doc__)
    print("values", *values)


if __name__ == "__main__":
    main()
