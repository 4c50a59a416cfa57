"""Write docs/files.md from the schemas: python docs/make_file_reference.py"""

import json
from pathlib import Path
from typing import get_args

from hydrotwin_schemas import text, yaml_nodes, yaml_tree
from hydrotwin_schemas.condition import WATER_READINGS
from hydrotwin_schemas.elements import AnyElement
from hydrotwin_schemas.json_schema import KINDS, json_schema
from hydrotwin_schemas.plant import SURROUNDINGS

PAGE = Path(__file__).with_name("files.md")
INTRODUCTION = f"""\
# File reference

<!-- Generated from the schemas by docs/make_file_reference.py. -->

The [plant](#plant), [scenario](#scenario) and [site](#site) files are YAML.
`hydrotwin schema plant` prints a JSON Schema for editors, and `hydrotwin check FILE` names the
line of any fault.

- A quantity carries its unit: `2.8 m`, `20 m2`, `62 bar`, `428.6 rpm`. Any unit of the right
  dimension will do; the tables show the SI one. A ratio is a plain number or has `%`.
- Numbers have a decimal point and no thousands separator.
- An unknown key is an error. Anchors and `<<` merges work.
- A file is Unicode or Windows-1252; for another code page, start it with `# encoding: cp1251`.
- Limits: {text.MOST_BYTES:,} bytes, {yaml_nodes.MOST_DEPTH} levels of nesting, and
  {yaml_nodes.MOST_WRITTEN:,} values as written or {yaml_tree.MOST_VALUES:,} with aliases expanded.
"""
WORDS = {
    "string": "text",
    "integer": "whole number",
    "number": "number",
    "boolean": "true or false",
}


def form(schema, pending):
    """How a value is written. Sections that it refers to are added to `pending`."""
    if name := schema.get("$ref", "").rpartition("/")[2]:
        pending.append(name)
        return f"[{name}](#{name.lower()})"
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        forms = [form(choice, pending) for choice in choices if choice.get("type") != "null"]
        return " or ".join(dict.fromkeys(forms))
    if unit := schema.get("x-unit"):
        return "ratio" if unit == "1" else unit
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{word}`" for word in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        return rf"\[{', '.join(form(item, pending) for item in schema['prefixItems'])}\]"
    if "items" in schema:
        return f"list of {form(schema['items'], pending)}"
    if isinstance(entries := schema.get("additionalProperties"), dict):
        return f"by name: {form(entries, pending)}"
    kind = schema.get("type")
    return WORDS.get(kind, "value") if isinstance(kind, str) else "value"


def default(key, schema, required):
    value = schema.get("default")
    if key in required:
        return "required"
    if value is None or value in ([], {}):
        return ""
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def prose(words):
    return " ".join(words.split()).replace("|", r"\|")


def quantities(element):
    """With every option on, since some quantities exist only with one."""
    options = dict.fromkeys(("governor", "deflector_time"), True) | {"injectors": 2}
    part = element.model_construct(**options)
    kinds = {
        "Inputs": part.inputs,
        "Outputs": part.outputs,
        "Along it": getattr(part, "ALONG", {}),
        "Learnt": part.PARAMETERS,
    }
    return " ".join(f"{kind}: {listed(names)}." for kind, names in kinds.items() if names)


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def section(name, schema, level, pending):
    lines = [f"{'#' * level} {name}", "", prose(schema.get("description", "")), ""]
    if "properties" not in schema:
        return [*lines, form(schema, pending), ""]
    lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    required = schema.get("required", [])
    for key, field in sorted(schema["properties"].items(), key=lambda item: item[0] != "type"):
        cells = (
            form(field, pending),
            default(key, field, required),
            prose(field.get("description", "")),
        )
        lines.append(f"| `{key}` | {' | '.join(cells)} |")
    elements = {kind.__name__: kind for kind in get_args(get_args(AnyElement)[0])}
    if name in elements:
        lines += ["", quantities(elements[name])]
    if name == "Plant":
        inputs = listed(f"{owner}.{q}" for owner, known in SURROUNDINGS.items() for q in known)
        readings = listed(f"water.{quantity}" for quantity in WATER_READINGS)
        lines += ["", f"Inputs that belong to no element: {inputs}. Only measured: {readings}."]
    return [*lines, ""]


def page():
    lines, done = [INTRODUCTION], set()
    for kind in KINDS:
        schema, pending = json_schema(kind), []
        lines += section(kind.capitalize(), schema, 2, pending)
        for name in pending:
            if name not in done:
                done.add(name)
                lines += section(name, schema["$defs"][name], 3, pending)
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
