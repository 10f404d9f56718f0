"""Writes the types, bounds and signatures of rustdoc's JSON as Rust."""

from collections.abc import Callable, Iterable
from typing import Any

Json = Any


def variant(value: Json) -> tuple[str, Json]:
    """The name and contents of a serialised enum."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: Iterable[str]) -> str:
    text = ", ".join(parts)
    return f"<{text}>" if text else ""


def after(prefix: str, text: str | None) -> str:
    return prefix + text if text else ""


class Syntax:
    def __init__(self, name_of: Callable[[int], str]) -> None:
        self.name_of = name_of

    def path(self, path: Json) -> str:
        return self.name_of(path["id"]) + self.arguments(path["args"])

    def type(self, type_: Json) -> str:
        match variant(type_):
            case "resolved_path", path:
                return self.path(path)
            case "generic" | "primitive", name:
                return "!" if name == "never" else name
            case "tuple", [only]:
                return f"({self.type(only)},)"
            case "tuple", members:
                return f"({self.types(members)})"
            case "slice", member:
                return f"[{self.type(member)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "borrowed_ref", to:
                lifetime = f"{to['lifetime']} " if to["lifetime"] else ""
                return f"&{lifetime}{'mut ' * to['is_mutable']}{self.type(to['type'])}"
            case "raw_pointer", to:
                return f"*{'mut' if to['is_mutable'] else 'const'} {self.type(to['type'])}"
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", dyn:
                return "dyn " + " + ".join(map(self.trait, dyn["traits"])) + after(" + ", dyn["lifetime"])
            case "function_pointer", {"sig": signature}:
                return f"fn({self.types(input_ for _, input_ in signature['inputs'])}){self.output(signature)}"
            case "qualified_path", member:
                owner = self.type(member["self_type"])
                if member["trait"] and member["trait"]["path"]:
                    owner = f"<{owner} as {self.path(member['trait'])}>"
                return f"{owner}::{member['name']}{self.arguments(member['args'])}"
        raise NotImplementedError(type_)

    def types(self, types: Iterable[Json]) -> str:
        return ", ".join(map(self.type, types))

    def output(self, signature: Json) -> str:
        return f" -> {self.type(signature['output'])}" if signature["output"] else ""

    def argument(self, argument: Json) -> str:
        match variant(argument):
            case "type", type_:
                return self.type(type_)
            case "const" | "constant", constant:
                return constant["expr"]
            case "lifetime", name:
                return name
        raise NotImplementedError(argument)

    def constraint(self, constraint: Json) -> str:
        kind, value = variant(constraint["binding"])
        name = constraint["name"] + self.arguments(constraint["args"])
        return f"{name} = {self.argument(value)}" if kind == "equality" else f"{name}: {self.bounds(value)}"

    def arguments(self, arguments: Json) -> str:
        if not arguments:
            return ""
        kind, given = variant(arguments)
        if kind == "parenthesized":
            return f"({self.types(given['inputs'])}){self.output(given)}"
        return angled([*map(self.argument, given["args"]), *map(self.constraint, given["constraints"])])

    def binder(self, owner: Json) -> str:
        return f"for{self.parameters(owner['generic_params'])} " if owner["generic_params"] else ""

    def trait(self, bound: Json) -> str:
        return self.binder(bound) + "?" * (bound.get("modifier") == "maybe") + self.path(bound["trait"])

    def bound(self, bound: Json) -> str:
        kind, value = variant(bound)
        if kind == "use":
            return f"use<{', '.join(variant(captured)[1] for captured in value)}>"
        return value if kind == "outlives" else self.trait(value)

    def bounds(self, bounds: Iterable[Json]) -> str:
        return " + ".join(map(self.bound, bounds))

    def parameter(self, parameter: Json) -> str:
        name, (kind, of) = parameter["name"], variant(parameter["kind"])
        if kind == "lifetime":
            return name + after(": ", " + ".join(of["outlives"]))
        if kind == "const":
            return f"const {name}: {self.type(of['type'])}" + after(" = ", of["default"])
        return name + after(": ", self.bounds(of["bounds"])) + after(" = ", of["default"] and self.type(of["default"]))

    def parameters(self, parameters: Iterable[Json]) -> str:
        """Leaves out those that stand for an `impl Trait` argument."""
        return angled(self.parameter(one) for one in parameters if not variant(one["kind"])[1].get("is_synthetic"))

    def predicate(self, predicate: Json) -> str:
        kind, of = variant(predicate)
        if kind == "lifetime_predicate":
            return f"{of['lifetime']}: {' + '.join(of['outlives'])}"
        return f"{self.binder(of)}{self.type(of['type'])}: {self.bounds(of['bounds'])}"

    def generic(self, head: str, generics: Json, tail: str = "") -> str:
        """`head<parameters>tail where predicates`."""
        predicates = ", ".join(map(self.predicate, generics["where_predicates"]))
        return head + self.parameters(generics["params"]) + tail + after(" where ", predicates)

    def input(self, name: str, type_: Json) -> str:
        text = self.type(type_)
        is_plain_receiver = name == "self" and text.endswith("Self")
        return text.removesuffix("Self") + name if is_plain_receiver else f"{name}: {text}"

    def function(self, name: str, function: Json) -> str:
        qualifiers = "".join(f"{word} " for word in ["const", "async", "unsafe"] if function["header"][f"is_{word}"])
        inputs = ", ".join(self.input(*input_) for input_ in function["sig"]["inputs"])
        return self.generic(f"{qualifiers}fn {name}", function["generics"], f"({inputs}){self.output(function['sig'])}")
