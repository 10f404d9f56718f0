"""Lists a crate's public items from rustdoc's JSON, in an order that does not depend on the source's layout."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from syntax import Json, Syntax, after, variant

STANDARD = {"core", "alloc", "std"}
COMPILERS_OWN = {"StructuralPartialEq", "TrivialClone"}
AUTO_TRAITS = ["Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def attributes(item: Json) -> str:
    """Those that users' code can depend on."""
    text = str(item["attrs"]) + "deprecated" * bool(item["deprecation"])
    return "".join(f"#[{name}] " for name in ["deprecated", "doc(hidden)", "non_exhaustive"] if name in text)


class Listing:
    def __init__(self, crate: Json) -> None:
        self.items = {int(id_): item for id_, item in crate["index"].items()}
        self.origins = {int(id_): summary["path"] for id_, summary in crate["paths"].items()}
        self.exports = sorted(self.exported(self.items[crate["root"]], ()))
        # An item is described at its shortest path outside the prelude.
        self.homes: dict[int, tuple[str, ...]] = {}
        for path, id_ in sorted(self.exports, key=lambda export: ("prelude" in export[0], len(export[0]))):
            if self.is_ours(id_):
                self.homes.setdefault(id_, path)
        self.namesakes = Counter(path[-1] for path in self.homes.values())
        self.syntax = Syntax(self.name_of)

    def is_ours(self, id_: int) -> bool:
        return id_ in self.items and self.items[id_]["crate_id"] == 0

    def exported(self, module: Json, prefix: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], int]]:
        for id_ in module["inner"]["module"]["items"]:
            name, use = self.items[id_]["name"], self.items[id_]["inner"].get("use")
            if use and use["is_glob"]:
                yield from self.exported(self.items[use["id"]], prefix)
                continue
            name, target = (use["name"], use["id"]) if use else (name, id_)
            if self.is_ours(target) and "module" in self.items[target]["inner"]:
                yield from self.exported(self.items[target], (*prefix, name))
            else:
                yield (*prefix, name), target

    def name_of(self, id_: int) -> str:
        if home := self.homes.get(id_):
            return home[-1] if self.namesakes[home[-1]] == 1 else "::".join(home)
        crate, *inside = self.origins[id_]
        if crate not in STANDARD:
            return "::".join(["private" if crate == "windward" else crate, *inside[-1:]])
        is_ambiguous = inside[-1] in self.namesakes or inside[-1] in {"Error", "Result", "Iter"}
        return "::".join(["std", inside[0], inside[-1]] if is_ambiguous else inside[-1:])

    def fields(self, kind: Json) -> str:
        """Those of a struct or variant, on one line."""
        match variant(kind):
            case "tuple", ids:
                types = (self.items[id_]["inner"]["struct_field"] for id_ in ids if id_ is not None)
                return f"({', '.join([*map(self.syntax.type, types), *['..'] * (None in ids)])})"
            case "plain" | "struct", {"fields": ids, "has_stripped_fields": has_more}:
                return f" {{ {', '.join([*map(self.declaration, ids), *['..'] * has_more])} }}"
        return ""

    def declaration(self, id_: int) -> str:
        item, write = self.items[id_], self.syntax
        name, (kind, of) = self.homes.get(id_, [item["name"]])[-1], variant(item["inner"])
        match kind:
            case "function":
                text = write.function(name, of)
            case "struct":
                text = write.generic(f"struct {name}", of["generics"], self.fields(of["kind"]))
            case "enum":
                text = write.generic(f"enum {name}", of["generics"])
            case "variant":
                text = name + self.fields(of["kind"])
            case "struct_field":
                text = f"{name}: {write.type(of)}"
            case "trait" | "assoc_type" | "type_alias":
                keyword = "unsafe " * of.get("is_unsafe", False) + ("trait" if kind == "trait" else "type")
                value = of.get("type") and write.type(of["type"])
                tail = after(": ", write.bounds(of.get("bounds", []))) + after(" = ", value)
                text = write.generic(f"{keyword} {name}", of["generics"], tail)
            case "constant" | "assoc_const":
                text = f"const {name}: {write.type(of['type'])}"
            case "macro":
                text = " ".join(of.split())
            case _:
                raise NotImplementedError(kind)
        return attributes(item) + text

    def members(self, ids: Iterable[int]) -> list[int]:
        return sorted(ids, key=lambda id_: ("function" in self.items[id_]["inner"], self.items[id_]["name"]))

    def trait_member(self, id_: int) -> str:
        kind, of = variant(self.items[id_]["inner"])
        default = of[{"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]]
        return f"{'provided' if default else 'required'} {self.declaration(id_)}"

    def impls(self, ids: Iterable[int]) -> Iterator[str]:
        derived: list[str] = []
        auto: dict[str, str] = {}
        blocks: dict[tuple[bool, str], list[int]] = defaultdict(list)
        for id_ in ids:
            block = self.items[id_]["inner"]["impl"]
            if block["blanket_impl"]:
                continue
            trait = block["trait"] and self.syntax.path(block["trait"])
            if block["is_synthetic"]:
                auto[trait] = "!" * block["is_negative"] + trait
            elif "automatically_derived" in self.items[id_]["attrs"] and trait.isidentifier():
                derived += [trait] * (trait not in COMPILERS_OWN)
            else:
                subject = f" {trait} for " if trait else " "
                head = self.syntax.generic("impl", block["generics"], subject + self.syntax.type(block["for"]))
                # A trait has declared the rest already.
                blocks[bool(trait), head] += [
                    member for member in block["items"] if not trait or "assoc_type" in self.items[member]["inner"]
                ]
        if derived:
            yield "derives " + ", ".join(sorted(derived))
        if auto:
            yield "auto " + ", ".join(auto[trait] for trait in AUTO_TRAITS if trait in auto)
        for (is_trait, head), members in sorted(blocks.items()):
            if is_trait or members:
                yield head
                yield from indented(map(self.declaration, self.members(members)))

    def is_listed_with_a_type(self, impl_id: int) -> bool:
        subject = self.items[impl_id]["inner"]["impl"]["for"].get("resolved_path", {}).get("id")
        return subject in self.homes and impl_id in variant(self.items[subject]["inner"])[1].get("impls", [])

    def details(self, id_: int) -> Iterator[str]:
        kind, of = variant(self.items[id_]["inner"])
        if kind == "enum":
            yield from map(self.declaration, of["variants"])
        if kind in {"struct", "enum"}:
            yield from self.impls(of["impls"])
        if kind == "trait":
            yield from ["dyn compatible"] * of["is_dyn_compatible"]
            yield from map(self.trait_member, self.members(of["items"]))
            yield from self.impls(one for one in of["implementations"] if not self.is_listed_with_a_type(one))

    def lines(self) -> Iterator[str]:
        for module in sorted({path[:-1] for path, _ in self.exports}):
            yield from ["", "mod " + "::".join(["windward", *module])]
            for path, id_ in self.exports:
                if path[:-1] != module:
                    continue
                if self.homes.get(id_) == path:
                    yield from indented([self.declaration(id_), *indented(self.details(id_))])
                else:
                    source = ("windward", *self.homes[id_]) if id_ in self.homes else self.origins[id_]
                    yield f"    use {'::'.join(source)}" + f" as {path[-1]}" * (source[-1] != path[-1])
