"""Times windward and Gmsh side by side as they read meshes of a million cells. Run it from the project's root."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import gmsh

INSPECT = Path("target/release/examples/inspect")
OPEN = """
import gmsh, sys, time
gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Terminal", 0)
start = time.perf_counter()
gmsh.open(sys.argv[1])
print(time.perf_counter() - start)
"""


def make(dim: int, text: Path, binary: Path) -> None:
    """A unit square or cube, numbered as Gmsh leaves it."""
    gmsh.clear()
    if dim == 2:
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    else:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(dim, [1], 1, "domain")
    gmsh.model.addPhysicalGroup(dim - 1, [tag for _, tag in gmsh.model.getEntities(dim - 1)], 1, "wall")
    for bound in ("Min", "Max"):
        gmsh.option.setNumber(f"Mesh.MeshSize{bound}", ({2: 2.31, 3: 4.55}[dim] / 1e6) ** (1 / dim))
    gmsh.model.mesh.generate(dim)
    for path in (text, binary):
        gmsh.option.setNumber("Mesh.Binary", path == binary)
        gmsh.write(str(path))


def theirs(path: Path) -> float:
    """In a new process, like ours: one that has read a mesh before keeps its memory, and is much faster."""
    return float(subprocess.check_output([sys.executable, "-c", OPEN, path]))


def ours(path: Path, threads: int) -> float:
    environment = os.environ | {"RAYON_NUM_THREADS": str(threads)}
    report = subprocess.check_output([INSPECT, "--time", path], env=environment, text=True)
    return float(report.splitlines()[0].removeprefix("seconds to read:"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the meshes, 200 MB in all")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["cargo", "build", "--release", "--example", "inspect"], check=True)
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    print(f"{'best of 5, ms':24}{'Gmsh':>10}{'1 thread':>10}{'2 threads':>10}")
    for dim, name in ((2, "triangles"), (3, "tetrahedra")):
        text, binary = folder / f"{name}-ascii.msh", folder / f"{name}-binary.msh"
        if not binary.exists():
            make(dim, text, binary)
        for path in (text, binary):
            runs = [(theirs(path), ours(path, 1), ours(path, 2)) for _ in range(5)]
            print(f"{path.stem:24}" + "".join(f"{1e3 * min(times):10.0f}" for times in zip(*runs)))
    gmsh.finalize()
