"""The workloads of WORKLOADS.md in DOLFINx 0.5 (one rank)."""

import numpy as np
import scipy.sparse as sp
import ufl
from dolfinx import fem, jit
from dolfinx import mesh as dmesh
from mpi4py import MPI
from petsc4py import PETSc
from ufl import as_vector, avg, conditional, dot, grad, gt, jump

import common
from common import EPSILON, OSEEN_DT, SIGMA, STEPS, Data, Expr, Job, Result, Solve

JIT = {"cffi_extra_compile_args": ["-O3", "-march=native"], "timeout": 600}


def load_mesh(points: np.ndarray, cells: np.ndarray) -> dmesh.Mesh:
    dim = points.shape[1]
    domain = ufl.Mesh(ufl.VectorElement("Lagrange", ufl.triangle if dim == 2 else ufl.tetrahedron, 1))
    mesh = dmesh.create_mesh(MPI.COMM_SELF, cells, points, domain)
    mesh.topology.create_entity_permutations()
    mesh.topology.create_connectivity(dim - 1, dim)
    return mesh


def data(job: Job) -> Data:
    x = ufl.SpatialCoordinate(job.mesh)
    return Data(x[0], x[1], x[2] if job.dim == 3 else 0, job.dim)


def constant(job: Job, value: float) -> fem.Constant:
    return fem.Constant(job.mesh, float(value))


def dx(degree: int) -> ufl.Measure:
    return ufl.dx(degree=degree)


def faces(job: Job) -> tuple[ufl.Measure, ufl.Measure]:
    return ufl.dS(degree=2 * job.r + 1), ufl.ds(degree=2 * job.r + 1)


def make_space(job: Job, family: str, degree: int) -> tuple[fem.FunctionSpace, Expr, Expr]:
    """A space with its trial and test functions."""
    element = ufl.FiniteElement(family, job.mesh.ufl_cell(), degree)
    with job.clock.stopped():
        jit.ffcx_jit(job.mesh.comm, element)
    space = fem.FunctionSpace(job.mesh, element)
    return space, ufl.TrialFunction(space), ufl.TestFunction(space)


def size(space: fem.FunctionSpace) -> int:
    return space.dofmap.index_map.size_local


def form(job: Job, integrals: ufl.Form) -> fem.FormMetaClass:
    with job.clock.stopped():
        return fem.form(integrals, jit_params=JIT)


class Matrix:
    """A bilinear form with its matrix, in DOLFINx's own CSR format."""

    def __init__(self, job: Job, integrals: ufl.Form) -> None:
        self.form = form(job, integrals)
        self.mat = fem.assemble_matrix(self.form)

    def reassemble(self) -> None:
        self.mat.set(0)
        fem.assemble_matrix(self.mat, self.form)

    def csr(self, drop_zeros: bool = False) -> sp.csr_matrix:
        shape = [size(space) for space in self.form.function_spaces]
        a = sp.csr_matrix((self.mat.data, self.mat.indices, self.mat.indptr), shape=shape, copy=True)
        if drop_zeros:
            a.eliminate_zeros()
        return a


def vector(linear: fem.FormMetaClass) -> np.ndarray:
    return fem.assemble_vector(linear).array.copy()


def factor(job: Job, a: sp.csr_matrix, guess: np.ndarray | None = None) -> Solve:
    """Solvers: downwind, superlu (both SciPy), block-ilu, or a PETSc LU package (petsc, klu, umfpack, mumps)."""
    if job.solver in ("downwind", "superlu"):
        return getattr(common, job.solver)(a)
    ksp = PETSc.KSP().create(MPI.COMM_SELF)
    if job.solver == "block-ilu":
        n = (job.r + 1) * (job.r + 2) // 2
        a = a.tobsr((n, n))
        a.sort_indices()
        mat = PETSc.Mat().createBAIJ(a.shape, n, csr=(a.indptr, a.indices, a.data.ravel()), comm=MPI.COMM_SELF)
        ksp.setOperators(mat)
        ksp.setType("bcgs")
        ksp.getPC().setType("ilu")
        ksp.setTolerances(rtol=1e-10)
        ksp.setInitialGuessNonzero(True)
    else:
        a.sort_indices()
        mat = PETSc.Mat().createAIJWithArrays(a.shape, (a.indptr, a.indices, a.data), comm=MPI.COMM_SELF)
        ksp.setOperators(mat)
        ksp.setType("preonly")
        ksp.getPC().setType("lu")
        ksp.getPC().setFactorSolverType(job.solver)
        if job.solver == "petsc":
            ksp.getPC().setFactorOrdering("amd")
    target, source = mat.createVecs()
    if guess is not None:
        target.array[:] = guess

    def solve(b: np.ndarray) -> np.ndarray:
        source.array[:] = b
        ksp.solve(source, target)
        if ksp.getConvergedReason() < 0:
            raise RuntimeError(f"{job.solver} failed with reason {ksp.getConvergedReason()}")
        return target.array.copy()

    return solve


def function(space: fem.FunctionSpace, values: np.ndarray) -> fem.Function:
    u = fem.Function(space)
    u.x.array[:] = values
    return u


def nodes(space: fem.FunctionSpace) -> Data:
    x, y, z = space.tabulate_dof_coordinates().T
    return Data(x, y, z, space.mesh.topology.dim)


def interior_dofs(job: Job, space: fem.FunctionSpace) -> np.ndarray:
    free = np.ones(size(space), dtype=bool)
    free[fem.locate_dofs_topological(space, job.dim - 1, dmesh.exterior_facet_indices(job.mesh.topology))] = False
    return np.flatnonzero(free)


def integrate(job: Job, *integrands: Expr) -> list[float]:
    return [fem.assemble_scalar(form(job, e * dx(2 * job.r))) for e in integrands]


def moments(job: Job, u: fem.Function) -> list[float]:
    return integrate(job, data(job).p * u, u * u, dot(grad(u), grad(u)))


def rough(job: Job, space: fem.FunctionSpace, family: str, degree: int) -> np.ndarray:
    """The noise interpolated in a space of degree 0 or 1, at the nodes of `space`."""
    low = make_space(job, family, degree)[0]
    u = fem.Function(space)
    u.interpolate(function(low, common.noise(low.tabulate_dof_coordinates())))
    return u.x.array.copy()


def upwind(job: Job, beta: Expr, u: Expr, v: Expr) -> tuple[Expr, Expr]:
    """The upwind integrands on interior and boundary faces."""
    flow = dot(beta, ufl.FacetNormal(job.mesh))
    inflow, outflow = ufl.min_value(flow, 0), ufl.max_value(flow, 0)
    return -jump(u) * (inflow("+") * v("+") + outflow("+") * v("-")), -inflow * u * v


def sipg(job: Job, u: Expr, v: Expr, kappa: Expr, beta: Expr, c: Expr, penalty: float) -> Matrix:
    n, eta, (dS, ds) = ufl.FacetNormal(job.mesh), constant(job, penalty), faces(job)
    du, dv = (dot(avg(grad(w)), n("+")) for w in (u, v))
    inner, outer = upwind(job, beta, u, v)
    return Matrix(
        job,
        (kappa * dot(grad(u), grad(v)) + (dot(beta, grad(u)) + c * u) * v) * dx(2 * job.r + (job.workload != "eigen"))
        + (eta * jump(u) * jump(v) - kappa * (du * jump(v) + dv * jump(u)) + inner) * dS
        + (eta * u * v - kappa * (dot(grad(u), n) * v + dot(grad(v), n) * u) + outer) * ds,
    )


def assemble_dg(job: Job) -> Result:
    d, (space, u, v) = data(job), make_space(job, "DG", job.r)
    a = sipg(job, u, v, d.kappa, as_vector(d.beta), d.c, 0.01 * job.r**2 / job.h)

    def check() -> list[float]:
        at, w1, w0, k = nodes(space), rough(job, space, "DG", 1), rough(job, space, "DG", 0), a.csr()
        p, q, w, s = (e**job.r for e in (at.p, at.q, 1 + w1 / 2, 1 + w1 / 2 + w0 / 2))
        return [v @ (k @ u) for u, v in ((p, q), (w, s), (s, w), (s, s))]

    return Result(size(space), check, a.reassemble)


def assemble_cg(job: Job) -> Result:
    d, (space, u, v) = data(job), make_space(job, "Lagrange", job.r)
    beta = as_vector(d.beta)
    streamline = constant(job, job.h / 4) * dot(beta, grad(v))
    integrand = EPSILON * dot(grad(u), grad(v)) + (dot(beta, grad(u)) + d.c * u) * (v + streamline)
    if job.r > 1:
        integrand -= EPSILON * ufl.div(grad(u)) * streamline
    a, load = Matrix(job, integrand * dx(2 * job.r + 1)), form(job, d.f * (v + streamline) * dx(job.r + 2))
    b = vector(load)

    def check() -> list[float]:
        at, k = nodes(space), a.csr()
        p, q, w = (e**job.r for e in (at.p, at.q, 1 + rough(job, space, "Lagrange", 1) / 2))
        return [q @ (k @ p), w @ (k @ p), w @ (k @ w), b @ q, b @ w]

    def again() -> None:
        a.reassemble()
        vector(load)

    return Result(size(space), check, again)


def streamline_diffusion(job: Job, u: Expr, v: Expr, beta: Expr, c: float) -> tuple[Matrix, Expr]:
    """The matrix of the transport scheme with reaction c, and its test function."""
    delta, (dS, ds), (inner, outer) = constant(job, job.h / 4), faces(job), upwind(job, beta, u, v)
    test = v + delta * dot(beta, grad(v))
    volume = (dot(beta, grad(u)) + constant(job, c) * u) * test
    return Matrix(job, volume * dx(2 * job.r) + (1 + delta) * inner * dS + (1 + delta) * outer * ds), test


def transport(job: Job) -> Result:
    d, (space, u, v) = data(job), make_space(job, "DG", job.r)
    a, test = streamline_diffusion(job, u, v, as_vector(d.beta), 1)
    inflow = conditional(gt(-ufl.FacetNormal(job.mesh)[0], 0.5), d.beta[0] * d.g, 0)
    load = form(job, d.f * test * dx(job.r + 2) + constant(job, 1 + job.h / 4) * inflow * v * faces(job)[1])
    values = factor(job, a.csr(drop_zeros=True))(vector(load))
    return Result(size(space), lambda: moments(job, function(space, values)))


def march(job: Job) -> Result:
    (space, w, v), dt, unsteady = make_space(job, "DG", job.r), 2 * job.h, job.workload == "march-unsteady"
    centre = fem.Constant(job.mesh, np.array(common.centre(1) if unsteady else (0.5, 0.5)))
    a, test = streamline_diffusion(job, w, v, as_vector(data(job).rotation(centre[0], centre[1])), SIGMA + 1 / dt)
    u = function(space, nodes(space).p)
    if unsteady:
        load = form(job, constant(job, 1 / dt) * u * test * dx(2 * job.r))
        for step in range(1, STEPS[job.workload] + 1):
            if step > 1:
                centre.value[:] = common.centre(step)
                a.reassemble()
            u.x.array[:] = factor(job, a.csr(drop_zeros=True), u.x.array)(vector(load))
    else:
        mass = Matrix(job, constant(job, 1 / dt) * w * test * dx(2 * job.r)).csr()
        solve = factor(job, a.csr(drop_zeros=True), u.x.array)
        for _ in range(STEPS[job.workload]):
            u.x.array[:] = solve(mass @ u.x.array)
    return Result(size(space), lambda: moments(job, u))


def oseen(job: Job) -> Result:
    d, (cr, u, v), (p0, _, q) = data(job), make_space(job, "CR", 1), make_space(job, "DG", 0)
    b = as_vector(d.rotation())
    test = v + constant(job, job.h / 4) * dot(b, grad(v))
    volume = (u / OSEEN_DT + dot(b, grad(u))) * test + EPSILON * dot(grad(u), grad(v))
    edge = jump(u) * (jump(v) - dot(b, ufl.FacetNormal(job.mesh))("+") * avg(v))
    a = Matrix(job, volume * dx(2) + edge * faces(job)[0]).csr()
    mass = Matrix(job, u * test / OSEEN_DT * dx(2)).csr()
    div = [Matrix(job, u.dx(k) * q * dx(0)).csr() for k in range(2)]
    loads = [vector(form(job, f * test * dx(3))) for f in d.force]
    ux, uy, p = common.oseen_steps(lambda k: factor(job, k), a, mass, div, loads, interior_dofs(job, cr))
    pressure = function(p0, p - p @ vector(form(job, q * dx(0))))

    def check() -> list[float]:
        velocity = [m for values in (ux, uy) for m in moments(job, function(cr, values))[1:]]
        return velocity + integrate(job, d.p * pressure, pressure**2)

    return Result(2 * size(cr) + size(p0), check)


def slab(job: Job) -> Result:
    d, (space, u, v) = data(job), make_space(job, "Lagrange", job.r)
    free = interior_dofs(job, space)
    operator = (dot(grad(u), grad(v)) + (dot(as_vector(d.beta), grad(u)) + d.c * u) * v) * dx(2 * job.r + 1)
    a, mass = (Matrix(job, e).csr()[free][:, free] for e in (operator, u * v * dx(2 * job.r)))
    load = vector(form(job, d.f * v * dx(job.r + 2)))[free]

    def shifted(s: complex) -> Solve:
        return common.superlu(s * mass + a)  # this PETSc is real, and its 2 x 2 real form is slower

    ends = np.zeros((2, size(space)))
    ends[:, free] = common.slab_steps(shifted, mass, load)
    return Result(size(space), lambda: [m for values in ends for m in moments(job, function(space, values))])


def eigen(job: Job) -> Result:
    space, u, v = make_space(job, "DG", job.r)
    a = sipg(job, u, v, 1, as_vector(data(job).swirl), 0, 10 * job.r**2 / job.h)
    solve, mass = factor(job, a.csr()), Matrix(job, u * v * dx(2 * job.r)).csr()
    values = common.arnoldi(lambda w: solve(mass @ w), size(space))
    return Result(size(space), lambda: common.eigen_check(values))


WORKLOADS = {
    "assemble-dg": (assemble_dg, ""),
    "assemble-cg": (assemble_cg, ""),
    "transport": (transport, "klu"),
    "march": (march, "petsc"),
    "march-unsteady": (march, "block-ilu"),
    "oseen": (oseen, "mumps"),
    "slab": (slab, ""),
    "eigen": (eigen, "umfpack"),
}

if __name__ == "__main__":
    args = common.arguments(WORKLOADS)
    args.threads = 1
    PETSc.Options().insertString("-mat_mumps_icntl_7 2 -mat_mumps_icntl_14 100")  # AMF ordering, room for pivoting
    points, _, cells = common.read_mesh(args.mesh)
    common.measure(args, *WORKLOADS[args.workload], load_mesh(points, cells), cells)
