"""What a site file points to outside itself: other files, and secrets."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import Section
from hydrotwin_schemas.text import read_text

_FOLDER: ContextVar[Path] = ContextVar("folder")


@contextmanager
def paths_from(folder: Path) -> Iterator[None]:
    """While a file is read, its relative paths start at its own folder."""
    before = _FOLDER.set(folder.absolute())
    try:
        yield
    finally:
        _FOLDER.reset(before)


FilePath = Annotated[Path, AfterValidator(lambda path: _FOLDER.get(Path()) / path.expanduser())]


class Secret(Section):
    """Where a secret is kept: `{env: NAME}` or `{file: PATH}`. White space around it is dropped."""

    env: str | None = None
    """The environment variable that holds it."""
    file: FilePath | None = None
    """The file that holds it."""

    def reveal(self) -> str:
        """Read it now. It is not kept, so that printing the settings cannot show it."""
        if self.file is None:
            value, place = os.environ.get(self.env or "", ""), f"environment variable {self.env}"
        else:
            place = f"file {self.file}"
            try:
                value = read_text(self.file)
            except InputError as error:
                raise InputError(f"the {place} cannot be read: {error.cause}") from None
        if not value.strip():
            raise InputError(f"the {place} holds no secret")
        return value.strip()

    @model_validator(mode="before")
    @classmethod
    def _refuse_the_secret_itself(cls, given: object) -> object:
        if not isinstance(given, dict | cls):
            raise InputError("keep secrets out of this file: write {env: NAME} or {file: PATH}")
        return given

    @model_validator(mode="after")
    def _check_one_place(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise InputError("give either 'env' or 'file'")
        return self
