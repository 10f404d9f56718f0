"""Builds the book, and fails on bad LaTeX, a broken include, link or image, or anything loaded from the network.

    python3 book/check.py

It needs `mdbook` and `mdbook-katex` on the path. Links to other sites are allowed, and are not followed.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

BOOK = Path(__file__).resolve().parent
ROOT = BOOK.parent
BUILT = BOOK / "book"

INCLUDE = re.compile(r"(?<!\\)\{\{\s*#(\w+)\s+([^}]*?)\s*\}\}")
STYLE_ADDRESS = re.compile(r"""(?:url\(|@import\s+(?!url))\s*["']?([^"')\s]+)""")
MARKDOWN_LINK = re.compile(r"(!?)\[(?:[^][]|\[[^][]*\])*\]\(<?([^)>\s]+)[^)]*\)")
MARKDOWN_DEFINITION = re.compile(r"^ {0,3}\[[^]^]+\]:\s*<?([^>\s]+)", re.MULTILINE)
FENCED_CODE = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def include_problem(page: Path, argument: str) -> str | None:
    name, _, part = argument.partition(":")
    file = page.parent / name
    if not file.is_file():
        return "no such file"
    if re.fullmatch(r"[\d:]*", part):
        length = len(read(file).splitlines())
        return "no such line" if any(int(line) > length for line in re.findall(r"\d+", part)) else None
    for mark in ("ANCHOR", "ANCHOR_END"):
        if part not in re.findall(rf"{mark}:\s*([\w-]+)", read(file)):
            return f"the file has no `{mark}: {part}`"
    return None


def check_includes() -> Iterator[str]:
    """mdbook puts nothing in the place of a missing anchor, and does not say so."""
    for page in sorted((BOOK / "src").rglob("*.md")):
        for kind, argument in INCLUDE.findall(read(page)):
            if kind in ("include", "rustdoc_include") and (problem := include_problem(page, argument)):
                yield f"{page.relative_to(ROOT)}: include {argument}: {problem}"


def build() -> Iterator[str]:
    """Bad LaTeX and unclosed tags are only warnings, so warnings count."""
    run = subprocess.run(["mdbook", "build", str(BOOK)], capture_output=True, text=True, check=False)
    log = re.sub(r"\x1b\[[\d;]*m", "", run.stdout + run.stderr)
    # mdbook-katex remarks on any version of mdbook but the one that it was built against.
    log = re.sub(r".*was built against mdbook.*\n", "", log)
    if run.returncode != 0 or re.search(r"\b(WARN|ERROR|Warning)\b|Rendering failed", log):
        yield f"mdbook build:\n{log.rstrip()}"


class Markup(HTMLParser):
    """What a page or an SVG picture names, links to and loads."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.ids: set[str] = set()
        self.links: list[str] = []
        self.loads: list[str] = []
        self.unrendered: list[str] = []
        self.open = dict.fromkeys(("code", "script", "style", "math"), 0)
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in self.open:
            self.open[tag] += 1
        for name, value in ((name, value) for name, value in attrs if value):
            if name == "id":
                self.ids.add(value)
            elif name in ("href", "xlink:href"):
                (self.links if tag == "a" else self.loads).append(value)
            elif name in ("src", "data", "poster"):
                self.loads.append(value)
            elif name == "srcset":
                self.loads += [source.split()[0] for source in value.split(",") if source.strip()]
            elif name == "style":
                self.loads += STYLE_ADDRESS.findall(value)

    def handle_endtag(self, tag: str) -> None:
        if tag in self.open:
            self.open[tag] -= 1

    def handle_data(self, data: str) -> None:
        if self.open["style"]:
            self.loads += STYLE_ADDRESS.findall(data)
        elif not any(self.open.values()) and ("$" in data or "{{#" in data):
            self.unrendered.append(" ".join(data.split())[:80])


@cache
def markup(path: Path) -> Markup:
    return Markup(read(path))


def prose(path: Path) -> str:
    return FENCED_CODE.sub("", read(path))


def fragments(path: Path) -> set[str]:
    if path.suffix != ".md":
        return markup(path).ids
    headings = re.findall(r"^#+ +(.*?) *$", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def address_problem(source: Path, address: str, within: Path, is_loaded: bool) -> str | None:
    parts = urlsplit(address)
    if parts.scheme == "data":
        return None
    if parts.scheme or parts.netloc:
        return "is loaded from the network" if is_loaded else None
    target = (source.parent / unquote(parts.path)).resolve() if parts.path else source
    if not target.is_relative_to(within):
        return f"lies outside {within.name}/"
    if not target.exists():
        return "does not exist"
    if parts.fragment and target.suffix in (".html", ".md") and unquote(parts.fragment) not in fragments(target):
        return "has no such heading"
    return None


def check_addresses(source: Path, links: list[str], loads: list[str], within: Path) -> Iterator[str]:
    for addresses, is_loaded in ((links, False), (loads, True)):
        for address in dict.fromkeys(addresses):
            if problem := address_problem(source, address, within, is_loaded):
                yield f"{source.relative_to(ROOT)}: {address} {problem}"


def check_built() -> Iterator[str]:
    for path in sorted(BUILT.rglob("*")):
        if path.suffix == ".css":
            yield from check_addresses(path, [], STYLE_ADDRESS.findall(read(path)), BUILT)
        # The page for printing repeats all the others, and so would their problems.
        elif path.suffix in (".html", ".svg") and path.name != "print.html":
            page = markup(path)
            yield from check_addresses(path, page.links, page.loads, BUILT)
            for text in page.unrendered:
                yield f"{path.relative_to(ROOT)}: a formula or an include is left as text: {text}"


def check_top_pages() -> Iterator[str]:
    """The README and its neighbours are read as Markdown, so their links lead to sources."""
    for path in sorted(ROOT.glob("*.md")):
        text = re.sub(r"`[^`\n]*`", "", prose(path))
        tags, found = Markup(text), MARKDOWN_LINK.findall(text)
        links = tags.links + MARKDOWN_DEFINITION.findall(text) + [address for mark, address in found if not mark]
        yield from check_addresses(path, links, tags.loads + [address for mark, address in found if mark], ROOT)


def check_readme_program() -> Iterator[str]:
    """The README cannot include its program, so it holds a copy."""
    program = re.search(r"```rust\n(.*?)```", read(ROOT / "README.md"), re.DOTALL)
    if not program or program[1] not in read(ROOT / "examples" / "first_picture.rs"):
        yield "README.md: its first program differs from examples/first_picture.rs"


def main() -> int:
    try:
        problems = [*check_includes(), *build(), *check_built(), *check_top_pages(), *check_readme_program()]
    except FileNotFoundError as error:
        problems = [f"{error}; README.md says how to install the book's tools"]
    for problem in problems:
        print(problem, file=sys.stderr)
    if not problems:
        print(f"The book is in {BUILT / 'index.html'}")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
