"""YAML text as plain data and line numbers, within limits on size, nesting and aliases."""

import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from hydrotwin_schemas.errors import InputError, KeyPath
from hydrotwin_schemas.text import MOST_BYTES

MOST_VALUES = 200_000
MOST_DEPTH = 20

_MERGE = "tag:yaml.org,2002:merge"
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


def parse_yaml(text: str, file: str | None) -> tuple[Any, dict[KeyPath, int]]:
    if len(text) > MOST_BYTES:
        raise InputError(f"is larger than the limit of {MOST_BYTES:,} bytes", file=file)
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise InputError(f"is not valid YAML: {error.problem}", file=file, line=line) from None
    except (YAMLError, RecursionError):
        raise InputError("is not valid YAML", file=file) from None
    if root is None:
        raise InputError("is empty", file=file)
    tree = _Tree(file)
    return tree.build(root, ()), tree.lines


class _Tree:
    def __init__(self, file: str | None) -> None:
        self.file = file
        self.lines: dict[KeyPath, int] = {}
        self.values = 0

    def build(self, node: Node, path: KeyPath) -> Any:
        self._count(node, len(path))
        self.lines.setdefault(path, node.start_mark.line + 1)
        if isinstance(node, ScalarNode):
            return _scalar(node)
        if not isinstance(node, MappingNode):
            return [self.build(item, (*path, i)) for i, item in enumerate(node.value)]
        entries = self._entries(node, len(path))
        self.lines.update(
            {(*path, name): k.start_mark.line + 1 for name, (k, _) in entries.items()}
        )
        return {name: self.build(value, (*path, name)) for name, (_, value) in entries.items()}

    def _entries(self, node: Node, depth: int) -> dict[str, tuple[Node, Node]]:
        if not isinstance(node, MappingNode):
            raise self._error(node, "only keys with values can be merged with '<<'")
        merged: dict[str, tuple[Node, Node]] = {}
        own: dict[str, tuple[Node, Node]] = {}
        for key, value in node.value:
            self._count(key, depth)
            if not isinstance(key, ScalarNode):
                raise self._error(key, "a key must be a plain word")
            if key.tag == _MERGE:
                for parent in value.value if value.id == "sequence" else [value]:
                    merged = self._entries(parent, depth + 1) | merged
            elif key.value in own:
                first = own[key.value][0].start_mark.line + 1
                raise self._error(key, f"the key '{key.value}' is already on line {first}")
            else:
                own[key.value] = (key, value)
        return merged | own

    def _count(self, node: Node, depth: int) -> None:
        self.values += 1
        if depth > MOST_DEPTH:
            raise self._error(node, f"is nested deeper than the limit of {MOST_DEPTH} levels")
        if self.values > MOST_VALUES:
            raise self._error(node, f"expands to more than the limit of {MOST_VALUES:,} values")

    def _error(self, node: Node, cause: str) -> InputError:
        return InputError(cause, file=self.file, line=node.start_mark.line + 1)


def _scalar(node: ScalarNode) -> Any:
    """Numbers and booleans only: dates, octals and the like stay the text that was typed."""
    text: str = node.value
    if node.style:
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[-+]?(0|[1-9]\d{0,17})", text, re.ASCII):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?", text, re.ASCII):
        return float(text)
    return text
