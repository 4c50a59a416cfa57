"""Structured logs on standard error, with secrets taken out."""

import json
import logging
import re
import sys
from datetime import UTC, datetime

from hydrotwin_solvers import compilation

_SECRETS = (
    (re.compile(r"(?<=://)[^/\s]*(?=@)"), "***"),
    (re.compile(r"(?i)\b(password|token|secret)=('[^']*'|[^\s&]+)"), r"\1=***"),
    (re.compile(r"hydrotwin_token_\w+"), "***"),
)
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
# These log whole requests, URLs included, or a traceback at each attempt to reconnect.
_QUIETED = {
    "httpx": logging.WARNING,
    "httpcore": logging.WARNING,
    "uvicorn": logging.WARNING,
    "numba": logging.WARNING,
    "asyncua": logging.CRITICAL,
    "pymodbus": logging.CRITICAL + 1,
}


def redact(text: str) -> str:
    """The last line of defence: no message of ours should hold a secret to begin with."""
    for pattern, replacement in _SECRETS:
        text = pattern.sub(replacement, text)
    return text


class LogFormatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        when, level = datetime.fromtimestamp(record.created, UTC), record.levelname.lower()
        fields = {key: value for key, value in vars(record).items() if key not in _STANDARD}
        fields["message"] = record.getMessage()
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        fields = {k: v if isinstance(v, int | float) else redact(str(v)) for k, v in fields.items()}
        if self.as_json:
            heading = {"time": when.isoformat(timespec="milliseconds"), "level": level}
            return json.dumps(heading | {"logger": record.name} | fields)
        # A user's text must not start a line of its own, or steer the terminal.
        message = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", fields["message"])
        plant = f"{fields['plant']}: " if "plant" in fields else ""
        line = f"{when.astimezone():%H:%M:%S} {level:<7} {plant}{message}"
        return "\n".join(filter(None, [line, fields.get("traceback")]))


def _note_compilation(started: bool) -> None:
    if started:
        logging.getLogger(__name__).info("compiling the solver; it is kept for later runs")


def start_logging(as_json: bool) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(LogFormatter(as_json))
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    if as_json:  # the usual notice is plain text
        compilation.listeners[:] = [_note_compilation]
    logging.captureWarnings(True)
    for name, level in _QUIETED.items():
        logging.getLogger(name).setLevel(level)
