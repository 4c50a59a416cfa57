"""A user's file as a pydantic model that remembers the line of every key."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, PrivateAttr, ValidationError
from pydantic_core import ErrorDetails

from hydrotwin_schemas.errors import InputError, KeyPath, suggest
from hydrotwin_schemas.fields import Section
from hydrotwin_schemas.text import read_text
from hydrotwin_schemas.yaml_tree import parse_yaml

_MOST_ERRORS = 10


@dataclass(frozen=True)
class Source:
    file: str | None = None
    text: str = ""
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def error(self, path: KeyPath, cause: str) -> InputError:
        known = (path[:depth] for depth in range(len(path), -1, -1))
        line = next((self.lines[keys] for keys in known if keys in self.lines), None)
        return InputError(cause, file=self.file, line=line, path=path)


class Document(Section):
    """The top of a file. Validators raise `InputError(cause, path=…)` to point below themselves."""

    _source: Source = PrivateAttr(default_factory=Source)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        return cls.parse(read_text(Path(path)), str(path))

    @classmethod
    def parse(cls, text: str, file: str | None = None) -> Self:
        data, lines = parse_yaml(text, file)
        return cls.from_data(data, Source(file, text, lines))

    @classmethod
    def from_data(cls, data: Any, source: Source | None = None) -> Self:
        source = source or Source()
        try:
            document = cls.model_validate(data)
        except ValidationError as invalid:
            raise _explain(cls, data, invalid.errors(), source) from None
        document._source = source
        return document

    @property
    def source(self) -> Source:
        return self._source

    def error(self, path: KeyPath, cause: str) -> InputError:
        """An error about the key at `path`, found after loading, with its file and line."""
        return self._source.error(path, cause)


def _explain(
    model: type[BaseModel], data: Any, details: list[ErrorDetails], source: Source
) -> InputError:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    misspelt = {error["loc"][:-1] for error in details if error["type"] == "extra_forbidden"}
    causes = [e for e in details if e["type"] != "missing" or e["loc"][:-1] not in misspelt]
    # A list whose rows are wrong is also reported as too short.
    parents = {e["loc"][:depth] for e in causes for depth in range(len(e["loc"]))}
    causes = [e for e in causes if e["loc"] not in parents or e["type"] != "too_short"]
    errors = [source.error(*_describe(model, data, error)) for error in causes[:_MOST_ERRORS]]
    first, *others = sorted(errors, key=lambda error: error.line or 0)
    first.cause += "".join(f"\n{error}" for error in others)
    return first


def _describe(model: type[BaseModel], data: Any, error: ErrorDetails) -> tuple[KeyPath, str]:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    path = _keys_in_file(data, error["loc"], keep_last=kind == "missing")
    if isinstance(cause := context.get("error"), InputError):
        return path + cause.path, cause.cause
    if kind == "value_error":
        return path, str(cause)
    if kind == "missing":
        return path, "this is required, and missing"
    if kind == "extra_forbidden":
        return path, f"unknown key; {suggest(str(path[-1]), _valid_keys(model, error['loc'][:-1]))}"
    if kind in ("union_tag_invalid", "union_tag_not_found"):
        key = context["discriminator"].strip("'")
        if kind == "union_tag_not_found":
            return path, f"the key '{key}' is missing"
        tags = context["expected_tags"].replace("'", "").split(", ")
        return (*path, key), f"unknown {key} '{context['tag']}'; {suggest(context['tag'], tags)}"
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return path, "expected keys with values, written as 'key: value'"
    if kind in ("tuple_type", "list_type"):
        return path, "expected a list, written as [first, second]"
    if given is None:
        return path, "has no value"
    shown = f", not {given!r:.40}" if isinstance(given, str | int | float) else ""
    return path, error["msg"].replace("Input should", "must").replace("Tuple", "the list") + shown


def _keys_in_file(data: Any, location: KeyPath, keep_last: bool) -> KeyPath:
    """Pydantic's location without the tags of unions, which the file does not have."""
    keys: list[str | int] = []
    for depth, key in enumerate(location, start=1):
        last = depth == len(location)
        named = isinstance(data, dict) and key in data and (last or key != data.get("type"))
        if named or (isinstance(data, list) and isinstance(key, int) and key < len(data)):
            keys.append(key)
            data = data[key]
        elif last and keep_last:
            keys.append(key)
    return tuple(keys)


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _valid_keys(model: type[BaseModel], location: KeyPath) -> list[str]:
    """The keys allowed at a location, found by following it down the models' fields."""
    models, entry = [model], False
    for key in location:
        if entry:  # the user's own name for an entry of a mapping
            entry = False
            continue
        fields = [(m, name, f) for m in models for name, f in m.model_fields.items()]
        tagged = [m for m, _, f in fields if len(models) > 1 and key in get_args(f.annotation)]
        below = [f.annotation for _, name, f in fields if key == (f.alias or name)]
        entry = not tagged and any(getattr(a, "__origin__", None) is dict for a in below)
        models = tagged or [m for annotation in below for m in _sections(annotation)] or models
    return list({f.alias or name: None for m in models for name, f in m.model_fields.items()})
