"""What both peers share: the data of WORKLOADS.md, mesh reading, timing and SciPy helpers."""

import argparse
import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from scipy.sparse.csgraph import connected_components

Expr = Any  # a number, an array, or a symbolic expression of either peer
Solve = Callable[[np.ndarray], np.ndarray]

EPSILON = 1e-3  # diffusion of assemble-cg, viscosity of oseen
SIGMA = 0.5  # reaction of march and march-unsteady
STEPS = {"march": 100, "march-unsteady": 20, "oseen": 20, "slab": 20}
OSEEN_DT, SLAB_DT = 0.05, 0.01


@dataclass
class Data:
    """The coefficients at the coordinates x, y, z (z = 0 in 2D)."""

    x: Expr
    y: Expr
    z: Expr
    dim: int

    def __post_init__(self) -> None:
        x, y, z = self.x, self.y, self.z
        self.beta = (1 + y, 2 - x + z, 1 + 0.5 * (x - y))[: self.dim]
        self.kappa = 1e-3 * (1 + x * y + z)
        self.c = 1 + x + 0.5 * y + z
        self.f = 1 + x * y + z
        self.g = 1 + y + z
        self.p = 1 + x + 2 * y + 3 * z
        self.q = 3 - x + y - z
        self.force = (y * y, x - x * y)
        self.swirl = (20 * (0.25 - y), 20 * (x + 0.25))

    def rotation(self, a: Expr = 0.5, b: Expr = 0.5) -> tuple[Expr, Expr]:
        return (b - self.y, self.x - a)


def centre(step: int) -> tuple[float, float]:
    """The centre of rotation in step 1, 2, ... of march-unsteady."""
    return 0.5 + 0.2 * math.cos(math.pi * step / 10), 0.5 + 0.2 * math.sin(math.pi * step / 10)


def noise(points: np.ndarray) -> np.ndarray:
    return np.sin(points @ np.array([9173.0, 6131.0, 4217.0])[: points.shape[1]])


def read_mesh(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Vertices, boundary faces and cells of an ASCII MSH 4.1 file."""
    text = path.read_text()
    if text.split(maxsplit=3)[1:3] != ["4.1", "0"]:
        raise SystemExit(f"{path}: not an ASCII MSH 4.1 file")

    def section(name: str, dtype: type) -> np.ndarray:
        return np.array(text.split(f"${name}\n")[1].split("$End")[0].split(), dtype=dtype)

    words, at = section("Nodes", float), 4
    points = np.zeros((int(words[3]), 3))
    while at < len(words):
        n, at = int(words[at + 3]), at + 4
        points[words[at : at + n].astype(int) - 1] = words[at + n : at + 4 * n].reshape(n, 3)
        at += 4 * n
    words, at = section("Elements", int), 4
    blocks: dict[int, list[np.ndarray]] = {}
    while at < len(words):
        dim, n, at = int(words[at]), words[at + 3], at + 4
        blocks.setdefault(dim, []).append(words[at : at + n * (dim + 2)].reshape(n, dim + 2)[:, 1:] - 1)
        at += n * (dim + 2)
    dim = max(blocks)
    return points[:, :dim].copy(), np.vstack(blocks[dim - 1]), np.vstack(blocks[dim])


class Clock:
    """Wall time that can be stopped for just-in-time compilation."""

    now = staticmethod(time.perf_counter)

    def __init__(self) -> None:
        self.start = self.now()

    def read(self) -> float:
        return self.now() - self.start

    @contextmanager
    def stopped(self) -> Iterator[None]:
        before = self.now()
        yield
        self.start += self.now() - before


@dataclass
class Job:
    """One case; `mesh` is the peer's own mesh object."""

    workload: str
    mesh: Any
    dim: int
    r: int
    h: float
    solver: str
    clock: Clock = field(default_factory=Clock)


@dataclass
class Result:
    """What a workload returns when the clock is read; the callables run afterwards."""

    dofs: int
    check: Callable[[], list[float]]
    reassemble: Callable[[], Any] | None = None


def arguments(workloads: dict[str, Any]) -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    parser.add_argument("workload", choices=workloads)
    parser.add_argument("--mesh", type=Path, required=True)
    parser.add_argument("--degree", type=int, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--solver", help="replaces the linear solver chosen for the workload")
    return parser.parse_args()


def measure(args: argparse.Namespace, run: Callable[[Job], Result], solver: str, mesh: Any, cells: np.ndarray) -> None:
    """Times a workload and prints its JSON line."""
    dim = cells.shape[1] - 1
    h = (math.factorial(dim) * (3 if args.workload == "eigen" else 1) / len(cells)) ** (1 / dim)
    seconds: list[float] = []
    again: list[float] = []
    while len(seconds) < 3 and min(seconds, default=0) <= 5:
        result = None  # frees the last repeat before the clock starts
        job = Job(args.workload, mesh, dim, args.degree, h, args.solver or solver)
        result = run(job)
        seconds.append(job.clock.read())
        if result.reassemble and min(again, default=0) <= 1:
            clock = Clock()
            result.reassemble()
            again.append(clock.read())
    assert result is not None
    line = {"workload": args.workload, "dim": dim, "degree": args.degree, "threads": args.threads, "cells": len(cells)}
    line |= {"dofs": int(result.dofs), "seconds": min(seconds), "check": [float(c) for c in result.check()]}
    print(json.dumps(line | ({"reassemble_seconds": min(again)} if again else {})))


def superlu(a: sp.spmatrix) -> Solve:
    """SuperLU with minimum degree on A + A^T and diagonal pivots."""
    return spla.splu(a.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve


def downwind(a: sp.csr_matrix) -> Solve:
    """SuperLU in the order of the strong components, in which a transport matrix is block triangular."""
    order = np.argsort(connected_components(a, connection="strong")[1], kind="stable")
    lu = spla.splu(a[order][:, order].T, "NATURAL", 0.0, relax=1, panel_size=1)

    def solve(b: np.ndarray) -> np.ndarray:
        u = np.empty_like(b)
        u[order] = lu.solve(b[order], "T")
        return u

    return solve


def slab_steps(factor: Callable[[complex], Solve], mass: sp.spmatrix, load: np.ndarray) -> np.ndarray:
    """dG(1) steps by one complex solve each; `factor(s)` inverts s M + A.

    Returns the solution at both ends of the last slab.
    """
    time_mass = SLAB_DT * np.array([[2, 1], [1, 2]]) / 6
    shifts, vectors = np.linalg.eig(np.linalg.solve(time_mass, np.array([[1, 1], [-1, 1]]) / 2))
    row = np.linalg.inv(vectors)[0]
    old = (row @ np.linalg.inv(time_mass))[0]
    solve, u = factor(complex(shifts[0])), np.zeros(len(load))
    for n in range(STEPS["slab"]):
        w = solve(old * (mass @ u) + (row @ (1 + 10 * SLAB_DT * np.array([n, n + 1]))) * load)
        u = (2 * vectors[1, 0] * w).real.copy()
    return np.array([(2 * vectors[0, 0] * w).real, u])


def arnoldi(apply: Solve, n: int) -> np.ndarray:
    """The six smallest eigenvalues by ARPACK, given u -> A^-1 M u."""
    operator = spla.LinearOperator((n, n), apply, dtype=float)
    start = np.random.default_rng(0).random(n)
    return 1 / spla.eigs(operator, 6, tol=1e-10, v0=start, return_eigenvectors=False)


def eigen_check(values: Any) -> list[float]:
    smallest = sorted(values, key=abs)[:6]
    return [abs(v) for v in smallest] + [v.real for v in smallest]


def oseen_steps(
    factor: Callable[[sp.csr_matrix], Solve],
    a: sp.csr_matrix,
    mass: sp.csr_matrix,
    div: list[sp.csr_matrix],
    loads: list[np.ndarray],
    free: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Backward Euler from the scalar blocks; returns both velocities and a pressure that is 0 in cell 0."""
    a, mass, (bx, by) = a[free][:, free], mass[free][:, free], (-b[1:][:, free] for b in div)
    mass.eliminate_zeros()
    n, pressures = len(free), bx.shape[0]
    zero = sp.csr_matrix((np.zeros(pressures), np.arange(pressures), np.arange(pressures + 1)))  # stored diagonal
    solve = factor(sp.bmat([[a, None, bx.T], [None, a, by.T], [bx, by, zero]], format="csr"))
    fx, fy = (load[free] for load in loads)
    u = np.zeros(2 * n + pressures)
    for _ in range(STEPS["oseen"]):
        u = solve(np.concatenate([mass @ u[:n] + fx, mass @ u[n : 2 * n] + fy, np.zeros(pressures)]))
    velocity = np.zeros((2, len(loads[0])))
    velocity[:, free] = u[: 2 * n].reshape(2, n)
    return velocity[0], velocity[1], np.append(0, u[2 * n :])
