"""Rewrites the tables and pictures in book/src/generated from the examples, or checks that they are current."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
GENERATED = ROOT / "book" / "src" / "generated"


class Example(NamedTuple):
    # Patterns for those of its tables (.md) and pictures (.svg) that the book keeps.
    keep: str = "*"
    # All the arguments of a program that writes to out/ and knows neither --out nor --quick.
    arguments: list[Path] | None = None


EXAMPLES = {
    "transport": Example(),
    "boundary_layer": Example(),
    "cylinder": Example(),
    "adaptive_dsd": Example(),
    "moving_front": Example("front.*"),
    "euler_dfdsd": Example(),
    "space_time": Example(),
    "oseen": Example(),
    "eigenvalues": Example(),
    "adaptive_eigen": Example(),
}

# Columns of round-off or timings, which differ from one machine to the next.
UNCOMPARED = {"residual", "error bound", "change of ∫u", "seconds"}
# Any other entry may be this far off, besides one unit in its last digit.
ROUND_OFF = Decimal("1e-10")
DECIMAL = re.compile(r"[-+]?\d+\.\d+(e[-+]?\d+)?")

Row = list[str]


class Failure(Exception):
    """An error that is reported by its message alone."""


def kept_files(example: str, folder: Path) -> dict[str, Path]:
    files = {}
    for pattern in EXAMPLES[example].keep.split():
        matches = {path.name: path for path in folder.glob(pattern) if path.suffix in (".md", ".svg")}
        if not matches:
            raise Failure(f"{example} wrote no table or picture that matches {pattern}")
        files |= matches
    return files


def run(example: str, binaries: Path, scratch: Path, *options: str) -> dict[str, Path]:
    """Runs an example, and gives the files that the book keeps, by their names."""
    binary, folder, start = binaries / example, scratch / example, time.monotonic()
    if not binary.is_file():
        raise Failure(f"{binary} is missing: run `cargo build --examples`, or name another folder with --binaries")
    folder.mkdir(exist_ok=True)
    own = EXAMPLES[example].arguments
    arguments = ["--out", "out", *options] if own is None else own
    result = subprocess.run([binary, *arguments], cwd=folder, stdout=subprocess.DEVNULL, check=False)
    if result.returncode != 0:
        raise Failure(f"{example} failed with status {result.returncode}")
    print(f"{example}: {time.monotonic() - start:.1f} s", flush=True)
    return kept_files(example, folder / "out")


def build(examples: list[str]) -> None:
    command = ["cargo", "build", "--release", *(f"--example={example}" for example in examples)]
    if subprocess.run(command, cwd=ROOT, check=False).returncode != 0:
        raise Failure("the examples did not build")


def regenerate(examples: list[str], binaries: Path, scratch: Path) -> None:
    # Nothing is replaced until every example has run.
    made = {example: run(example, binaries, scratch) for example in examples}
    for example, files in made.items():
        folder = GENERATED / example
        folder.mkdir(parents=True, exist_ok=True)
        for name, path in files.items():
            Path(shutil.copyfile(path, folder / f"{name}.draft")).replace(folder / name)
        for path in folder.iterdir():
            if path.name not in files:
                path.unlink()


def read_table(path: Path) -> tuple[Row, dict[int, Row]]:
    """The headings, and the rows by their line numbers."""
    lines = path.read_text(encoding="utf-8").splitlines() or [""]
    rows = [[entry.strip() for entry in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]
    return rows[0], dict(enumerate(rows[2:], start=3))


def agree(old: str, new: str) -> bool:
    if not (DECIMAL.fullmatch(old) and DECIMAL.fullmatch(new)):
        return old == new
    a, b = Decimal(old), Decimal(new)
    last_digit = Decimal(10) ** min(int(number.as_tuple().exponent) for number in (a, b))
    return abs(a - b) <= last_digit + ROUND_OFF


def differences(headings: Row, old: Row, new: Row) -> list[str]:
    return [
        f"'{heading}' is '{a}', but the example gives '{b}'"
        for heading, a, b in zip(headings, old, new, strict=True)
        if heading not in UNCOMPARED and not agree(a, b)
    ]


def compare(committed: Path, fresh: Path) -> list[str]:
    """What is wrong with a committed table, which must hold every row of the fresh one."""
    name = committed.relative_to(ROOT)
    (headings, rows), (fresh_headings, fresh_rows) = read_table(committed), read_table(fresh)
    if headings != fresh_headings:
        return [f"{name}:1: the headings are {headings}, but the example gives {fresh_headings}"]
    if ragged := [line for line, row in rows.items() if len(row) != len(headings)]:
        return [f"{name}:{line}: the row does not have {len(headings)} entries" for line in ragged]
    if not rows or not fresh_rows:
        return [f"{name}: no row was compared"]
    problems = []
    for row in fresh_rows.values():
        # The fine rows lie between the coarse ones, so a row's partner is the one most like it.
        found = {line: differences(headings, old, row) for line, old in rows.items()}
        line = min(found, key=lambda line: len(found[line]))
        if found[line]:
            problems.append(f"{name}:{line}: in the row nearest to | {' | '.join(row)} |: {'; '.join(found[line])}")
    return problems


def check(examples: list[str], binaries: Path, scratch: Path) -> None:
    problems, tables = [], 0
    for example in examples:
        folder, made = GENERATED / example, run(example, binaries, scratch, "--quick")
        committed, shown = {path.name for path in folder.glob("*")}, folder.relative_to(ROOT)
        problems += [f"{shown / name}: missing" for name in sorted(made.keys() - committed)]
        problems += [f"{shown / name}: not made by the example" for name in sorted(committed - set(made))]
        for name in sorted(name for name in made.keys() & committed if name.endswith(".md")):
            problems += compare(folder / name, made[name])
            tables += 1
    strays = sorted(path for path in GENERATED.glob("*") if path.name not in EXAMPLES)
    problems += [f"{path.relative_to(ROOT)}: belongs to no example" for path in strays]
    if problems:
        raise Failure("\n".join(["the book is out of date; run `python3 book/regenerate.py`", *problems]))
    print(f"{tables} tables match their examples on the coarse rows")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", metavar="EXAMPLE", help="only these examples (default: all)")
    parser.add_argument("--check", action="store_true", help="compare the coarse rows; build and write nothing")
    parser.add_argument(
        "--binaries",
        type=Path,
        metavar="DIR",
        help="the built examples (default: target/debug/examples with --check, and otherwise a release build)",
    )
    arguments = parser.parse_args()
    examples = arguments.examples or list(EXAMPLES)
    if unknown := [example for example in examples if example not in EXAMPLES]:
        parser.error(f"{', '.join(unknown)} is not among {', '.join(EXAMPLES)}")

    target = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
    binaries = arguments.binaries or target / ("debug" if arguments.check else "release") / "examples"
    try:
        if not arguments.check and not arguments.binaries:
            build(examples)
        with tempfile.TemporaryDirectory() as scratch:
            (check if arguments.check else regenerate)(examples, binaries.resolve(), Path(scratch))
    except (Failure, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
