"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydrotwin_schemas.errors import InputError


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A name to write under. The file takes the place of `path` only if all goes well."""
    if path.is_dir():
        raise InputError("is a folder; name a file", file=str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    draft.write_bytes(b"")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
