"""Users' text files, in whatever encoding their editor or spreadsheet saved them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from hydrotwin_schemas.errors import InputError

MOST_BYTES = 2_000_000
WESTERN = "cp1252"

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (
    *(WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"),
    *("cp850", "mac-roman", "gbk", "cp932", "cp949", "cp950"),
)
_DECLARED = re.compile(rb"^#.*?coding[:=][ \t]*([-\w.]{1,30})", re.MULTILINE)
# Western languages have few accented letters in a row; other scripts read as Western are all such.
_NOT_WESTERN = re.compile(r"[^\0-~]{4}|[ÂÃ][^\0-~À-ÿ]|[A-Za-z][³¹¿¥£¾][a-z]|[ƒ\ufffd]")


def check_encoding(name: str) -> str:
    """The encoding's proper name."""
    try:
        b" ".decode(name, "ignore")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(
            f"'{name[:40]}' is not an encoding; try utf-8, utf-16 or a code page such as cp1251"
        ) from None


def detect_encoding(start: bytes, expected: Iterable[str] = ()) -> str:
    """The encoding of a file that begins with `start`.

    No code page is marked in a file. The one that spells most of the `expected` words is taken,
    and the Western one where they do not tell.
    """
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
        likeliest = "utf-8"
    except UnicodeDecodeError:
        likeliest = WESTERN
    words = [word.casefold() for word in expected if not word.isascii()]

    def spelled(encoding: str) -> int:
        text = start.decode(encoding, "replace").casefold()
        return sum(word in text for word in words)

    return max((likeliest, "utf-8", *_CODE_PAGES), key=spelled) if words else likeliest


def decode(data: bytes, file: str | None = None) -> str:
    """A whole file as text, with plain line ends and composed accents.

    A file that is not Unicode may name its code page in a comment: `# encoding: cp1251`.
    """
    text, guessed = decode_or_guess(data, file)
    if guessed:
        for number, line in enumerate(text.split("\n"), start=1):
            check_western(line.partition("#")[0], file, number)
    return text


def decode_or_guess(data: bytes, file: str | None) -> tuple[str, bool]:
    """The text, and whether the Western code page was taken for lack of any mark."""
    encoding = detect_encoding(data)
    declared = _DECLARED.search(data[:500]) if encoding == WESTERN else None
    guessed = encoding == WESTERN and not declared
    if guessed:
        text = data.decode(WESTERN, "replace")
    else:
        text = _decode_as(data, declared[1].decode() if declared else encoding, file)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("is not a text file", file=file)
    return unicodedata.normalize("NFC", text), guessed


def check_western(text: str, file: str | None = None, line: int | None = None) -> None:
    """Refuses what looks like another script that was read as Western."""
    if _NOT_WESTERN.search(text):
        raise InputError(
            "is in a code page that cannot be told from its text; save it as UTF-8, "
            "or name the code page in a first line such as '# encoding: cp1251'",
            file=file,
            line=line,
        )


def read_bytes(path: Path) -> bytes:
    """Raises `InputError` if the file is missing or too large."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or "cannot be read", file=str(path)) from None
    if len(data) > MOST_BYTES:
        raise InputError(f"is larger than the limit of {MOST_BYTES:,} bytes", file=str(path))
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def _decode_as(data: bytes, encoding: str, file: str | None) -> str:
    try:
        return data.decode(check_encoding(encoding))
    except InputError as error:
        raise InputError(error.cause, file=file) from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"is not valid {encoding} text; save it as UTF-8"
        raise InputError(cause, file=file, line=line) from None
