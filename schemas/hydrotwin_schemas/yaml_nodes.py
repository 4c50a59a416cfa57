"""YAML text as nodes that know their place in it. Limits apply while it is being read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.text import MOST_BYTES

MOST_DEPTH = 20
MOST_WRITTEN = 50_000
"""Keys and values in the text, before aliases are expanded."""

_STANDARD_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|merge)|!")
# What text copied from a page or a manual has in place of spaces, and tabs within a line.
_ODD_SPACE = re.compile(r"[\u00a0\u2007\u2009\u202f\u3000]|(?<=\S)\t+|\t(?=[ \t]{0,99}(#|$))", re.M)
_HINTS = {
    r"^ *\t": "indent with spaces, not tabs",
    r"[:,\[] *([%@`]|\*\W)": 'a value that starts with %, @ or * needs quotes, as in unit: "%"',
    r'"[^"]*\\': "a path with backslashes needs single quotes or none",
    r"^\s*\w+:[^\s/]": "a colon needs a space after it",
    r"^\s*\w+: [^{\['\"]*: ": "a value with a colon in it needs quotes, and each key its own line",
    r"^```": "remove the ``` lines",
}


@dataclass(slots=True)
class Node:
    kind: Literal["scalar", "mapping", "list", "alias"]
    line: int
    start: int
    end: int
    """Offsets in the text, with any anchor."""
    text: str = ""
    """Of a scalar."""
    plain: bool = True
    """A scalar without quotes, or a collection without brackets."""
    anchor: str | None = None
    children: list["Node"] = field(default_factory=list)
    """A mapping's keys and values in turn, a list's items, or what an alias stands for."""

    @property
    def target(self) -> "Node":
        return self.children[0] if self.kind == "alias" else self

    def pairs(self) -> Iterator[tuple["Node", "Node"]]:
        return zip(self.children[::2], self.children[1::2], strict=True)


def compose(text: str, file: str | None) -> Node:
    if len(text) > MOST_BYTES:
        raise InputError(f"is larger than the limit of {MOST_BYTES:,} bytes", file=file)
    # The parser is slow, so what plainly has too many values is refused without it.
    if len(re.findall(r",|: |- ", re.sub("#.*", "", text))) > MOST_WRITTEN:
        raise InputError(_TOO_MANY, file=file)
    spaced = _ODD_SPACE.sub(lambda match: " " * len(match[0]), text)
    try:
        documents = _Composer(YAML(typ="safe", pure=True).parse(spaced)).documents()
    except InputError as error:
        raise InputError(error.cause, file=file, line=error.line) from None
    except MarkedYAMLError as error:
        raise _explain(error, spaced, file) from None
    except ReaderError as error:
        cause = f"holds the control character U+{error.character:04X}; remove it"
        raise InputError(cause, file=file, line=text.count("\n", 0, error.position) + 1) from None
    except (
        YAMLError,
        ValueError,
        AssertionError,
        OverflowError,
    ):  # from odd directives and escapes
        raise InputError("is not valid YAML", file=file) from None
    if not documents:
        raise InputError("is empty", file=file)
    if len(documents) > 1:
        cause = "a second document starts after '---'; a file holds one"
        raise InputError(cause, file=file, line=documents[1].line)
    return documents[0]


_TOO_MANY = f"has more than the limit of {MOST_WRITTEN:,} keys and values"


def _explain(error: MarkedYAMLError, text: str, file: str | None) -> InputError:
    cause, lines = f"is not valid YAML: {error.problem}", text.split("\n")
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    opened = error.context_mark.line + 1 if error.context_mark else line
    context = error.context or ""
    if opened != line and ("flow" in context or "quoted" in context):
        cause += f"; is the bracket or quote on line {opened} closed?"
    for suspect in lines[line - 1 : line] + lines[max(line - 2, 0) : line - 1]:
        for pattern, hint in _HINTS.items():
            if re.search(pattern, suspect[:500]):
                return InputError(f"{cause} ({hint})", file=file, line=line)
    if "block" in context or "not allowed here" in cause:
        cause += " (check the indentation)"
    return InputError(cause, file=file, line=line)


class _Composer:
    def __init__(self, stream: Iterator[Any]) -> None:
        self._stream = stream
        self._anchors: dict[str, Node] = {}
        self._count = 0

    def documents(self) -> list[Node]:
        found = []
        for event in self._stream:
            if isinstance(event, events.NodeEvent):
                node = self._node(event, 0)
                if node.kind != "scalar" or node.text:
                    found.append(node)
        return found

    def _node(self, event: Any, depth: int) -> Node:
        node = Node(
            "scalar", event.start_mark.line + 1, event.start_mark.index, event.end_mark.index
        )
        self._check(event, node.line, depth)
        if isinstance(event, events.AliasEvent):
            node.kind, node.children = "alias", [self._anchors[event.anchor]]
            return node
        if isinstance(event, events.ScalarEvent):
            node.text = event.value
            node.plain = not event.style and not str(event.tag).endswith(":str")
        else:
            node.kind = "mapping" if isinstance(event, events.MappingStartEvent) else "list"
            node.plain = not event.flow_style
            while not isinstance(inner := next(self._stream), events.CollectionEndEvent):
                child = self._node(inner, depth + 1)
                # The parser places a value that is left out at whatever follows it.
                if child.start == child.end and node.kind == "mapping" and len(node.children) % 2:
                    child.start = child.end = node.children[-1].end + 1
                node.children.append(child)
            node.end = node.children[-1].end if node.plain else inner.end_mark.index
        if event.anchor:
            node.anchor, self._anchors[event.anchor] = event.anchor, node
        return node

    def _check(self, event: Any, line: int, depth: int) -> None:
        self._count += 1
        if self._count > MOST_WRITTEN:
            raise InputError(_TOO_MANY, line=line)
        if depth > MOST_DEPTH:
            raise InputError(f"is nested deeper than the limit of {MOST_DEPTH} levels", line=line)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                name = str(event.anchor)[:60]
                raise InputError(f"*{name} needs a complete &{name} above it", line=line)
        elif event.tag and not _STANDARD_TAG.fullmatch(str(event.tag)):
            raise InputError(f"the tag {str(event.tag)[:60]} is not supported", line=line)
