"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches

KeyPath = tuple[str | int, ...]


class InputError(ValueError):
    """Something that the user gave is wrong. The text names the file, the place and the cause."""

    def __init__(
        self, cause: str, *, file: str | None = None, line: int | None = None, path: KeyPath = ()
    ) -> None:
        super().__init__(cause)
        self.cause, self.file, self.line, self.path = cause, file, line, path

    def __str__(self) -> str:
        where = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else ""]))
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path)
        return ": ".join(filter(None, [where, keys.lstrip("."), self.cause]))


def suggest(word: str, valid: Iterable[str]) -> str:
    """A hint for a misspelt word: the nearest valid one, or else what there is."""
    choices = list(valid)
    folded = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower()[:80], folded, n=1):
        return f"did you mean '{folded[nearest[0]]}'?"
    if not choices:
        return "there is none to choose from"
    return f"choose from {', '.join(choices[:20])}{', …' if len(choices) > 20 else ''}"
