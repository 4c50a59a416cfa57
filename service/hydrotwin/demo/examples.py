"""Finding the plant that is to be simulated."""

from pathlib import Path

from hydrotwin_schemas.errors import InputError, suggest

_EXAMPLES = Path(__file__).parent.parent / "examples"


def plant_file(name: str) -> Path:
    """The example of that name, or else the user's own file."""
    examples = {path.stem: path for path in sorted(_EXAMPLES.glob("*.yaml"))}
    if name in examples:
        return examples[name]
    if not Path(name).is_file():
        raise InputError(f"'{name}' is neither a file nor an example; {suggest(name, examples)}")
    return Path(name).absolute()
