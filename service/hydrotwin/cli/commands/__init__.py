"""One module for each command, holding a function or a Typer app named `command`.

Every module is imported for `--help`, so each imports the rest of hydrotwin inside its function.
"""
