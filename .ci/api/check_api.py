"""Compares the public API, with all features, to its listing in public-api.txt."""

import argparse
import difflib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

from listing import Listing

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LISTING = ROOT / "public-api.txt"
FORMAT = 57
INTERNAL = re.compile(r"\b(faer|pulp)\w*")
HEADER = """\
// The public API with all features. `python3 .ci/api/check_api.py --write` rewrites this file.
// `private::Name` is an item that users cannot name, and `..` stands for private fields.
// `auto` gives the auto traits that a type has, or lacks (!), when its parameters have them."""


def current_lines() -> list[str]:
    # The profile is clippy's, whose metadata of the dependencies this reuses.
    cargo = ["cargo", "rustdoc", "--quiet", "--locked", "--lib", "--profile", "unoptimised", "--all-features"]
    rustdoc = ["-Zunstable-options", "--output-format=json", "--document-hidden-items", "--cap-lints=allow"]
    environment = os.environ | {"RUSTDOC": str(HERE / "rustdoc")}
    if subprocess.run([*cargo, "--", *rustdoc], cwd=ROOT, env=environment, check=False).returncode:
        sys.exit("rustdoc failed; all features need the packages that .ci/install-libraries installs")
    crate = json.loads((ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "doc/windward.json").read_bytes())
    if crate["format_version"] != FORMAT:
        print(f"written for rustdoc's format {FORMAT} (Rust 1.95), not {crate['format_version']}", file=sys.stderr)
    return [*HEADER.splitlines(), *Listing(crate).lines()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="rewrite the listing")
    write = parser.parse_args().write
    lines = current_lines()
    if leaks := [line.strip() for line in lines if INTERNAL.search(line)]:
        sys.exit("\n".join(["faer and pulp must stay out of the public API:", *leaks]))
    if write:
        LISTING.write_text("\n".join(lines) + "\n", encoding="utf-8")
    listed = LISTING.read_text(encoding="utf-8").splitlines()
    if changes := list(difflib.unified_diff(listed, lines, LISTING.name, "the source", lineterm="")):
        sys.exit("\n".join([*changes, "If this change is meant, run `python3 .ci/api/check_api.py --write`."]))
    print(f"{LISTING.name} matches the source.")


if __name__ == "__main__":
    main()
