"""YAML text as plain data and line numbers, within limits on size, nesting and aliases."""

import re
from typing import Any

from hydrotwin_schemas.errors import InputError, KeyPath
from hydrotwin_schemas.yaml_nodes import MOST_DEPTH, Node, compose

MOST_VALUES = 200_000
"""After aliases are expanded. A long text counts as several."""

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


def parse_yaml(text: str, file: str | None) -> tuple[Any, dict[KeyPath, int]]:
    tree = _Tree(file)
    return tree.build(compose(text, file), ()), tree.lines


def data_of(root: Node) -> Any:
    return _Tree(None).build(root, ())


class _Tree:
    def __init__(self, file: str | None) -> None:
        self.file = file
        self.lines: dict[KeyPath, int] = {}
        self.values = 0

    def build(self, node: Node, path: KeyPath) -> Any:
        self.lines.setdefault(path, node.line)
        node = node.target
        self._count(node, len(path))
        if node.kind == "scalar":
            return _scalar(node)
        if node.kind == "list":
            return [self.build(item, (*path, i)) for i, item in enumerate(node.children)]
        entries = self._entries(node, len(path))
        self.lines.update({(*path, name): key.line for name, (key, _) in entries.items()})
        return {name: self.build(value, (*path, name)) for name, (_, value) in entries.items()}

    def _entries(self, node: Node, depth: int) -> dict[str, tuple[Node, Node]]:
        if node.kind != "mapping":
            raise self._error(node, "only keys with values can be merged with '<<'")
        self._count(node, depth)
        merged: dict[str, tuple[Node, Node]] = {}
        own: dict[str, tuple[Node, Node]] = {}
        before = node
        for key, value in node.pairs():
            name = key.target.text
            self._count(key.target, depth)
            if key.target.kind != "scalar":
                raise self._error(key, "a key must be a plain word")
            if _is_split_number(before, key):
                written = f"{before.text},{name}"[:40]
                raise self._error(key, f"write '{written}' with a decimal point and no comma")
            if name == "<<" and key.plain:
                for parent in value.target.children if value.target.kind == "list" else [value]:
                    merged = self._entries(parent.target, depth + 1) | merged
            elif name in own:
                first = own[name][0].line
                raise self._error(key, f"the key '{name[:70]}' is already on line {first}")
            else:
                own[name] = (key, value)
            before = value
        return merged | own

    def _count(self, node: Node, depth: int) -> None:
        self.values += 1 + len(node.text) // 100
        if depth > MOST_DEPTH:
            raise self._error(node, f"is nested deeper than the limit of {MOST_DEPTH} levels")
        if self.values > MOST_VALUES:
            raise self._error(node, f"expands to more than the limit of {MOST_VALUES:,} values")

    def _error(self, node: Node, cause: str) -> InputError:
        return InputError(cause, file=self.file, line=node.line)


def _is_split_number(value: Node, next_key: Node) -> bool:
    """In braces, `level: 1250,5 m` is a level of 1250 and a key '5 m'."""
    touching = next_key.start == value.end + 1 and next_key.line == value.line
    return touching and value.text[-1:].isdigit() and next_key.text[:1].isdigit()


def _scalar(node: Node) -> Any:
    """Numbers and booleans only: dates, octals and the like stay the text that was typed."""
    text = node.text
    if not node.plain or len(text) > 100:
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[-+]?(0|[1-9]\d{0,17})", text, re.ASCII):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?", text, re.ASCII):
        return float(text)
    return text
