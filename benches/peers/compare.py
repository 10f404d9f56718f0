"""Times the peers and the toolkit on the workloads of WORKLOADS.md and compares their answers."""

import argparse
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.dont_write_bytecode = True

import meshes
from cases import CASES, QUICK, WORKLOADS, Case

HERE = Path(__file__).resolve().parent
PEERS = ("ngsolve", "dolfinx")
Line = dict[str, Any]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--project", type=Path, help="the toolkit's Cargo project")
    add("--only", action="append", choices=WORKLOADS, metavar="WORKLOAD", help="may be repeated")
    add("--dim", type=int, choices=(2, 3))
    add("--degree", type=int)
    add("--quick", action="store_true", help="one small case per workload")
    add("--threads", type=int, choices=(1, 2), default=1)
    add("--seed", type=int, default=0, help="selects other meshes of about the same size")
    add("--size-factor", type=float, default=1.0, help="multiplies the cell counts")
    add("--peer", action="append", choices=PEERS, help="may be repeated (default: all that are installed)")
    add("--dolfinx-python", default="/usr/bin/python3", help="the interpreter that has DOLFINx")
    add("--work", type=Path, default=Path(tempfile.gettempdir()) / "fem-compare", help="for meshes and caches")
    add("--json", type=Path, help="saves every side's JSON line here")
    return parser.parse_args()


def environment(args: argparse.Namespace, side: str) -> dict[str, str]:
    env = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
    if side in PEERS:
        env |= {
            "OMP_NUM_THREADS": str(args.threads),
            "MKL_NUM_THREADS": str(args.threads),
            # NGSolve's own workers spin, and so compete with those of OpenBLAS.
            "OPENBLAS_NUM_THREADS": str(args.threads if side == "dolfinx" else 1),
            "XDG_CACHE_HOME": str(args.work / "cache"),
            "CCACHE_DIR": str(args.work / "ccache"),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
    if side == "ngsolve":  # its compiler scripts lie beside the interpreter
        env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    return env


def commands(args: argparse.Namespace) -> dict[str, list[str]]:
    """The start of the command line of each side that can run."""
    found = {}
    for peer in args.peer or PEERS:
        python = args.dolfinx_python if peer == "dolfinx" else sys.executable
        probe = f"import importlib.util as u; raise SystemExit(u.find_spec('{peer}') is None)"
        if shutil.which(python) and subprocess.run([python, "-c", probe], check=False).returncode == 0:
            found[peer] = [python, str(HERE / f"{peer}_side.py")]
        elif args.peer:
            raise SystemExit(f"{peer} is not installed for {python}")
        else:
            print(f"skipping {peer}: not installed for {python}", file=sys.stderr)
    if not found:
        raise SystemExit("no peer is installed")
    if args.project:
        if not (args.project / "Cargo.toml").is_file():
            raise SystemExit(f"no Cargo.toml in {args.project}")
        found["toolkit"] = ["cargo", "bench", "--bench", "compare", "--"]
    return found


def run(args: argparse.Namespace, side: str, command: list[str], case: Case, mesh: Path) -> Line:
    """One side's JSON line; raises ValueError if there is none that answers the case."""
    options = [case.workload, "--mesh", str(mesh), "--degree", str(case.degree), "--threads", str(args.threads)]
    folder = args.project if side == "toolkit" else args.work
    env = environment(args, side)
    done = subprocess.run(command + options, cwd=folder, env=env, capture_output=True, text=True, check=False)
    if done.returncode:
        raise ValueError(f"exit status {done.returncode}\n{done.stderr[-2000:]}")
    last = done.stdout.strip().rpartition("\n")[2]
    try:
        line = json.loads(last)
        timed = ["seconds"] + ["reassemble_seconds"] * case.workload.startswith("assemble")
        valid = (
            (line["workload"], line["dim"], line["degree"]) == (case.workload, case.dim, case.degree)
            and all(line[key] > 0 for key in ("threads", "cells", "dofs", *timed))
            and line["threads"] <= args.threads
            and all(isinstance(value, (int, float)) for value in line["check"])
        )
    except (ValueError, KeyError, TypeError):
        valid = False
    if not valid:
        raise ValueError(f"the last line of output breaks the contract: {last!r}")
    return line


def mismatches(case: Case, lines: dict[str, Line]) -> list[str]:
    found = []
    for (one, a), (other, b) in itertools.combinations(lines.items(), 2):
        sizes = [(line["cells"], line["dofs"], len(line["check"])) for line in (a, b)]
        if sizes[0] != sizes[1]:
            found.append(f"(cells, dofs, check length): {one} {sizes[0]}, {other} {sizes[1]}")
            continue
        for i, (x, y) in enumerate(zip(a["check"], b["check"])):
            if not abs(x - y) <= case.tolerance(i) * min(abs(x), abs(y)):  # NaN and infinity fail too
                found.append(f"check[{i}]: {one} {x!r}, {other} {y!r}, tolerance {case.tolerance(i):g}")
    return found


def row(label: str, key: str, sides: list[str], lines: dict[str, Line], failed: bool) -> str:
    times = {side: line[key] for side, line in lines.items()}
    peers = [seconds for side, seconds in times.items() if side in PEERS]
    ratio = f"{min(peers) / times['toolkit']:.2f}" if peers and "toolkit" in times else "-"
    dofs = next((str(line["dofs"]) for line in lines.values()), "-")
    columns = [f"{times[side]:.3f}" if side in times else "-" for side in sides]
    return "| " + " | ".join([label, dofs, *columns, "**FAILED**" if failed else ratio]) + " |"


def main() -> None:
    args = arguments()
    args.work = args.work.resolve()
    chosen = [
        case
        for case in (QUICK if args.quick else CASES)
        if case.workload in (args.only or WORKLOADS) and args.dim in (None, case.dim) and args.degree in (None, case.degree)
    ]
    if not chosen:
        raise SystemExit("no case matches")
    sides, records = commands(args), []
    if len(sides) == 1:
        print("only one side runs, so no answer is checked", file=sys.stderr)
    titles = [f"{s} (s{', 1 rank' * (s == 'dolfinx' and args.threads > 1)})" for s in sides]
    print("| " + " | ".join(["case", "dofs", *titles, "fastest peer / toolkit"]) + " |")
    print("|---" + "|--:" * (len(sides) + 2) + "|", flush=True)
    for case in chosen:
        mesh = meshes.make(args.work / "meshes", case.shape, round(case.cells * args.size_factor), args.seed)
        lines, errors = {}, []
        for side, command in sides.items():
            try:
                lines[side] = run(args, side, command, case, mesh)
            except ValueError as error:
                errors.append(f"{side}: {error}")
        errors += mismatches(case, lines)
        print(row(str(case), "seconds", list(sides), lines, bool(errors)), flush=True)
        if case.workload.startswith("assemble"):
            print(row(f"{case} again", "reassemble_seconds", list(sides), lines, bool(errors)), flush=True)
        records.append({"case": str(case), "mesh": mesh.name, "sides": lines, "errors": errors})
        if args.json:
            args.json.write_text(json.dumps(records, indent=1) + "\n")
    if failures := [f"FAILED {record['case']}: {error}" for record in records for error in record["errors"]]:
        raise SystemExit("\n".join(failures))


if __name__ == "__main__":
    main()
