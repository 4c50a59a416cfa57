"""Changes values in YAML text, and leaves its comments, layout and anchors as they are."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from hydrotwin_schemas.yaml_nodes import MOST_DEPTH, Node, compose
from hydrotwin_schemas.yaml_tree import data_of

Splice = tuple[int, int, str]
"""What to put between two offsets."""
_WRITTEN_OUT = 3
"""An alias of up to so many keys is replaced by them; a larger one becomes a merge."""


def edit_yaml(text: str, wanted: Any, defaults: Mapping[str, Any]) -> str:
    """The text, changed to hold the data `wanted`, which may add keys but not remove any.

    A change under an anchor also reaches whatever refers to it. So the result is read again, and
    those that should have stayed get their old value as their own, until nothing differs.
    Where that reaches them with a key that they lacked, they get its value in `defaults`.
    """
    for _ in range(2 * MOST_DEPTH):
        root = compose(text, None)
        have = data_of(root)
        wanted = _completed(wanted, have, defaults)
        if have == wanted:
            return text
        for start, end, new in sorted(_splices(text, root, have, wanted), key=_start)[::-1]:
            text = text[:start] + new + text[end:]
    raise ValueError("the text cannot be made to hold the wanted data")


def _completed(want: Any, have: Any, defaults: Mapping[str, Any]) -> Any:
    if not (isinstance(want, dict) and isinstance(have, dict)):
        return want
    own = {name: _completed(value, have.get(name), defaults) for name, value in want.items()}
    return own | {name: defaults.get(name) for name in have if name not in want}


def _start(splice: Splice) -> int:
    return splice[0]


def _splices(
    text: str, node: Node, have: Any, want: Any, key: Node | None = None
) -> Iterator[Splice]:
    if have == want:
        return
    both_mappings = isinstance(have, dict) and isinstance(want, dict)
    if node.kind == "alias" and both_mappings and len(want) > _WRITTEN_OUT:
        changed = {name: value for name, value in want.items() if have.get(name, ...) != value}
        yield node.start, node.end, f"{{<<: {text[node.start : node.end]}, {_entries(changed)}}}"
    elif node.kind == "mapping" and both_mappings:
        own = {name.target.text: (name, value) for name, value in node.pairs()}
        for name in own.keys() & want.keys():
            yield from _splices(text, own[name][1], have[name], want[name], own[name][0])
        added = {n: v for n, v in want.items() if n not in own and have.get(n, ...) != v}
        if added:
            yield _addition(text, node, added)
    elif node.kind == "list" and isinstance(want, list) and len(have) == len(want):
        for item, had, wanted in zip(node.children, have, want, strict=True):
            yield from _splices(text, item, had, wanted)
    else:
        yield from _replacement(text, node, want, key)


def _replacement(text: str, node: Node, want: Any, key: Node | None) -> Iterator[Splice]:
    new = (f"&{node.anchor} " if node.anchor else "") + render(want)
    is_block = node.kind in ("mapping", "list") and node.plain
    if key is not None and (is_block or node.start == node.end):
        start, new = key.end, f": {new}"
    else:
        start = node.start
    yield start, node.end, new
    if node.kind != "scalar" and (comments := re.findall(r"\s(#.*)", text[start : node.end])):
        end = _line_end(text, node.end)
        yield end, end, "  " + "  ".join(comments)


def _addition(text: str, mapping: Node, added: dict[str, Any]) -> Splice:
    if not mapping.plain:
        at = mapping.children[-1].end if mapping.children else mapping.end - 1
        return at, at, (", " if mapping.children else "") + _entries(added)
    first = mapping.children[0].start
    indent = " " * (first - text.rfind("\n", 0, first) - 1)
    at = _line_end(text, mapping.end)
    return at, at, "".join(f"\n{indent}{_entries({name: added[name]})}" for name in added)


def _line_end(text: str, offset: int) -> int:
    found = text.find("\n", offset - 1)
    return len(text) if found < 0 else found


def _entries(mapping: dict[str, Any]) -> str:
    return ", ".join(f"{render(name)}: {render(value)}" for name, value in mapping.items())


def render(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        return f"{{{_entries(value)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(render, value))}]"
    simple = isinstance(value, str) and re.fullmatch(r"-?\w[\w./%^ +-]*(?<! )", value)
    if simple and data_of(Node("scalar", 0, 0, 0, value)) == value:
        return str(value)
    return json.dumps(value, ensure_ascii=False)
