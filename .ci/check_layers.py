"""Checks that imports in src/ point only down the table of layers in CONTRIBUTING.md, or along one of its rows."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# These gather from every layer.
EXEMPT = {"lib", "prelude", "error"}


def depths() -> dict[str, int]:
    section = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").split("## Layers\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return {module: depth for depth, row in enumerate(rows) for module in re.findall(r"\w+", row)}


def homes() -> dict[str, str]:
    """The module behind each name that the crate's root exports."""
    exports = re.findall(r"use (\w+)::([^;]+);", (ROOT / "src/lib.rs").read_text(encoding="utf-8"))
    return {name: module for module, names in exports for name in re.findall(r"\w+", names)}


def imports(path: Path) -> Iterator[str]:
    """What follows `crate::`, outside comments and tests."""
    code = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", path.read_text(encoding="utf-8"))[0]
    for one, many in re.findall(r"\bcrate::(?:(\w+)|\{([^;]*))", re.sub(r"//.*", "", code)):
        yield from re.findall(r"\w+", one or re.sub(r"::(\{[^}]*\}|\w+)", "", many))


def problems() -> Iterator[str]:
    depth, home = depths(), homes()
    for path in sorted((ROOT / "src").rglob("*.rs")):
        parts = path.relative_to(ROOT / "src").with_suffix("").parts
        if parts[0] in EXEMPT or "tests" in parts:
            continue
        if parts[0] not in depth:
            yield f"CONTRIBUTING.md gives `{parts[0]}` no layer"
            continue
        for name in imports(path):
            if depth.get(home.get(name, name), len(depth)) < depth[parts[0]]:
                yield f"{path.relative_to(ROOT)} imports `{name}` from a higher layer"


if __name__ == "__main__":
    sys.exit("\n".join(dict.fromkeys(problems())) or None)
