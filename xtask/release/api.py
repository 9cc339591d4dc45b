"""Writes a Rust program that uses every public item of the crates, from rustdoc's JSON.

The program stops compiling if an item goes, a signature changes, a type loses a trait, a trait
gains a required method, or an exhaustive type gains a part. It is never run.
"""

import re
from collections.abc import Iterator
from typing import Any

Json = Any

# The compiler implements these, and stable Rust cannot name them.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin"}


def tagged(value: Json) -> tuple[str, Json]:
    """The name and contents of an enum's variant."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""


def is_open(item: Json) -> bool:
    return "non_exhaustive" in item["attrs"]


class Crate:
    """One crate's items, spelled as another crate would spell them."""

    def __init__(self, doc: Json, public: dict[str, str]) -> None:
        """`public` gathers, over all crates, the public path for each path of definition."""
        self.doc, self.public, self.self_type = doc, public, "Self"
        root = self.item(doc["root"])
        self.exports = list(self.walk(root, root["name"]))
        for path, item in self.exports:
            if item:
                public["::".join(doc["paths"][str(item["id"])]["path"])] = path

    def item(self, number: int) -> Json:
        return self.doc["index"].get(str(number))

    def walk(self, module: Json, prefix: str) -> Iterator[tuple[str, Json]]:
        """Each public path, with its item; or with None, if that is another crate's."""
        for item in map(self.item, module["inner"]["module"]["items"]):
            kind, inner = tagged(item["inner"])
            if kind == "module":
                yield from self.walk(item, f"{prefix}::{item['name']}")
            elif kind == "use":
                yield f"{prefix}::{inner['name']}", self.item(inner["id"])
            else:
                yield f"{prefix}::{item['name']}", item

    def path(self, path: Json) -> str:
        parts = self.doc["paths"][str(path["id"])]["path"]
        if parts[0] in ("core", "alloc", "std"):
            name = "::".join(["std", *parts[1 : 3 if "atomic" in parts else 2], parts[-1]])
        else:
            name = self.public["::".join(parts)]
        kind, args = tagged(path["args"] or "none")
        if kind == "parenthesized":
            output = f" -> {self.type(args['output'])}" if args["output"] else ""
            return f"{name}({', '.join(map(self.type, args['inputs']))}){output}"
        if kind == "angle_bracketed":
            given = [arg.get("lifetime") or self.type(arg["type"]) for arg in args["args"]]
            for tie in args["constraints"]:
                given.append(f"{tie['name']} = {self.type(tie['binding']['equality']['type'])}")
            return name + angled(given)
        return name

    def type(self, shape: Json) -> str:
        match tagged(shape):
            case ("generic", "Self"):
                return self.self_type
            case ("generic" | "primitive", name):
                return str(name)
            case ("resolved_path", path):
                return self.path(path)
            case ("borrowed_ref", to):
                words = [to["lifetime"], "mut" if to["is_mutable"] else None, self.type(to["type"])]
                return "&" + " ".join(filter(None, words))
            case ("slice", element):
                return f"[{self.type(element)}]"
            case ("array", array):
                return f"[{self.type(array['type'])}; {array['len']}]"
            case ("tuple", parts):
                return f"({', '.join(map(self.type, parts))})"
            case ("impl_trait", bounds):
                return f"impl {self.bounds(bounds)}"
            case ("dyn_trait", traits):
                return f"(dyn {' + '.join(self.path(one['trait']) for one in traits['traits'])})"
        raise NotImplementedError(shape)

    def bounds(self, bounds: Json) -> str:
        def bound(kind: str, inner: Json) -> str:
            if kind == "trait_bound":
                return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])
            return (
                f"use<{', '.join(tagged(one)[1] for one in inner)}>"
                if kind == "use"
                else str(inner)
            )

        return " + ".join(bound(*tagged(one)) for one in bounds)

    def generics(self, *scopes: Json) -> tuple[list[str], str]:
        """The parameters of these scopes, lifetimes first, and their `where` clause."""
        names, clauses = [], []
        for scope in scopes:
            for parameter in scope["params"]:
                inner = tagged(parameter["kind"])[1]
                if not inner.get("is_synthetic"):
                    names.append(parameter["name"])
                    if inner.get("bounds"):
                        clauses.append(f"{parameter['name']}: {self.bounds(inner['bounds'])}")
            for _, inner in map(tagged, scope["where_predicates"]):
                clauses.append(f"{self.type(inner['type'])}: {self.bounds(inner['bounds'])}")
        names.sort(key=lambda name: not name.startswith("'"))
        return names, f" where {', '.join(clauses)}" if clauses else ""

    def call(self, path: str, function: Json, *scopes: Json, extra: str = "") -> str:
        """A function with the same signature, which calls this one."""
        names, clause = self.generics(*scopes, function["generics"])
        inputs = [self.type(shape) for _, shape in function["sig"]["inputs"]]
        output = self.type(function["sig"]["output"] or {"tuple": []})
        if inputs and function["sig"]["inputs"][0][0] == "self" and re.match("&[^']", inputs[0]):
            # What a method returns borrows from `self`, which a free function must spell out.
            names.insert(0, "'this")
            inputs[0] = "&'this " + inputs[0][1:]
            output = re.sub("&(?!')", "&'this ", output).replace("'_", "'this")
        given = [f"a{at}" for at in range(len(inputs))]
        parameters = ", ".join(f"{name}: {shape}" for name, shape in zip(given, inputs))
        head = f"{angled(names + [extra] * bool(extra))}({parameters}) -> {output}{clause}"
        return f"fn f{head} {{ {path}({', '.join(given)}) }}"

    def pattern(self, path: str, shape: Json, is_partial: bool) -> str:
        """A match arm that names each public field, with its type."""
        kind, inner = tagged(shape)
        if inner is None and not is_partial:
            return f"{path} => {{}}"
        numbers = inner if kind == "tuple" else (inner or {}).get("fields", [])
        is_partial |= None in numbers or (
            kind != "tuple" and bool(inner) and inner["has_stripped_fields"]
        )
        fields = [self.item(number) for number in numbers if number is not None]
        names = [f"{field['name']}: a{at}" for at, field in enumerate(fields)] + [".."] * is_partial
        checks = "".join(
            f" let _: {self.type(field['inner']['struct_field'])} = a{at};"
            for at, field in enumerate(fields)
        )
        return f"{path} {{ {', '.join(names)} }} => {{{checks} }}"

    def of_type(self, path: str, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        if kind == "struct":
            arms = [self.pattern(path, inner["kind"], is_open(item))]
        else:
            arms = [
                self.pattern(
                    f"{path}::{one['name']}", one["inner"]["variant"]["kind"], is_open(one)
                )
                for one in map(self.item, inner["variants"])
            ] + ["_ => {}"] * is_open(item)
        names, clause = self.generics(inner["generics"])
        head = f"{angled(names)}(value: {path}{angled(names)}){clause}"
        yield f"fn f{head} {{ match value {{ {' '.join(arms)} }} }}"
        yield from self.of_impls(inner["impls"])

    def of_impls(self, numbers: list[int]) -> Iterator[str]:
        traits: dict[tuple[str, str], list[str]] = {}
        for block in (self.item(number)["inner"]["impl"] for number in numbers):
            if block["blanket_impl"] or block["is_negative"]:
                continue
            self.self_type = self.type(block["for"])
            if not block["trait"]:
                for member in map(self.item, block["items"]):
                    kind, inner = tagged(member["inner"])
                    path = f"<{self.self_type}>::{member['name']}"
                    if kind == "function":
                        yield self.call(path, inner, block["generics"])
                    else:
                        yield f"const _: {self.type(inner['type'])} = {path};"
            elif block["trait"]["path"].split("::")[-1] not in UNSTABLE_TRAITS:
                names, clause = self.generics(block["generics"])
                head = f"{angled(names)}(value: {self.self_type})"
                traits.setdefault((head, clause), []).append(self.path(block["trait"]))
        for (head, clause), names in traits.items():
            yield f"fn f{head} -> impl {' + '.join(names)}{clause} {{ value }}"

    def of_trait(self, path: str, trait: Json) -> Iterator[str]:
        required = []
        for member in map(self.item, trait["items"]):
            self.self_type, function = "Own", member["inner"]["function"]
            yield self.call(f"{path}::{member['name']}", function, extra=f"Own: {path}")
            if not function["has_body"]:
                self.self_type = "Self"
                inputs = ", ".join(
                    f"{'self' if name == 'self' else '_'}: {self.type(shape)}"
                    for name, shape in function["sig"]["inputs"]
                )
                output = self.type(function["sig"]["output"] or {"tuple": []})
                required.append(f"fn {member['name']}({inputs}) -> {output} {{ unreachable!() }}")
        yield f"#[derive(Debug)] struct Own; impl {path} for Own {{ {' '.join(required)} }}"
        if trait["is_dyn_compatible"]:
            yield f"fn f(_: &dyn {path}) {{}}"
        yield from self.of_impls(trait["implementations"])

    def uses(self) -> Iterator[str]:
        for path, item in self.exports:
            match tagged(item["inner"]) if item else None:
                case None:
                    yield f"use {path};"
                case ("function", function):
                    yield self.call(path, function)
                case ("struct" | "enum", _):
                    yield from self.of_type(path, item)
                case ("trait", trait):
                    yield from self.of_trait(path, trait)
                case ("constant", constant):
                    yield f"const _: {self.type(constant['type'])} = {path};"
                case ("type_alias", alias):
                    yield f"fn f(value: {path}) -> {self.type(alias['type'])} {{ value }}"
                case _:
                    raise NotImplementedError(path)


def program(docs: list[Json]) -> str:
    public: dict[str, str] = {}
    crates = [Crate(doc, public) for doc in docs]
    uses = dict.fromkeys(use for crate in crates for use in crate.uses())
    head = (
        "// Written by xtask/release/record.py. Each line uses one public item of this release.\n"
    )
    return head + "".join(f"const _: () = {{ {use} }};\n" for use in uses)
