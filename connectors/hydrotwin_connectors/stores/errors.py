"""How storing fails."""

from hydrotwin_schemas.errors import InputError


class StoreUnavailable(Exception):
    """The database cannot be used just now. The text says why, and holds no secret."""


class DiskFull(StoreUnavailable):
    """The database has no room left."""


class NewerFormat(InputError):
    """Something stored is from a later release. It is left as it is."""

    def __init__(self, what: str, found: int, known: int) -> None:
        super().__init__(
            f"{what} has format {found}, and this release of hydrotwin knows only up to {known}: "
            "upgrade hydrotwin"
        )


class Damaged(InputError):
    """Stored bytes are not those that were written."""
