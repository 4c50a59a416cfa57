"""The example plants that ship with hydrotwin, each with its folder of scenarios."""

import json
import os
import re
from pathlib import Path

from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.json_schema import json_schema

FOLDER = Path(__file__).parent


def titles() -> dict[str, str]:
    plants = {path.stem: path.read_text("utf-8") for path in sorted(FOLDER.glob("*.yaml"))}
    return {
        name: re.findall(r"^name: (.*)", text, re.MULTILINE)[0] for name, text in plants.items()
    }


def copy(example: str, out: Path | None) -> list[Path]:
    """Returns the plant file, then the scenarios. Each points editors to its JSON Schema."""
    name = example.lower().removesuffix(".yaml").replace("-", "_").replace("é", "e")
    if name not in (known := titles()):
        raise InputError(f"there is no example '{example}'; {suggest(name, known)}")
    out = out or Path(name)
    files = {out / f"{name}.yaml": (FOLDER / f"{name}.yaml", "plant")}
    for path in sorted((FOLDER / "scenarios" / name).glob("*.yaml")):
        files[out / "scenarios" / path.name] = path, "scenario"
    for target in files:
        if target.exists():
            raise InputError("exists already; choose another folder with --out", file=str(target))
    for target, (source, kind) in files.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        schema = out / f"{kind}.schema.json"
        schema.write_text(json.dumps(json_schema(kind), indent=1), "utf-8")
        link = Path(os.path.relpath(schema, target.parent)).as_posix()
        header = f"# yaml-language-server: $schema={link}\n"
        target.write_text(header + source.read_text("utf-8"), "utf-8")
    return list(files)
