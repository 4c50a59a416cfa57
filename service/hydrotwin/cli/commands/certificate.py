"""`hydrotwin certificate`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(help="Where to keep it.")],
    host: Annotated[
        list[str] | None,
        typer.Option(
            help="A name or address of this computer; repeat for more. Default: its name."
        ),
    ] = None,
    uri: Annotated[
        str | None, typer.Option(help="The application URI. Default: urn:HOST:hydrotwin.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=36_500, help="How long it is valid.")] = 3652,
) -> None:
    """Make the certificate with which the twin is an OPC UA client and server."""
    import socket

    from hydrotwin_connectors.opcua import certificates
    from hydrotwin_connectors.opcua.self_signed import make_certificate

    made = make_certificate(folder, host or [socket.gethostname()], uri, days)
    print(f"Certificate:     {folder / certificates.CERTIFICATE}")
    print(f"Application URI: {made.uri}")
    print(f"SHA-1:           {certificates.thumbprint(made.certificate)}")
    print(f"Valid until:     {made.certificate.not_valid_after_utc:%Y-%m-%d}")
    print(
        f"\nHave the other side trust that file, and write 'certificates: {folder}' in the site "
        f"file.\nThe other side's certificate lands in {folder / certificates.REJECTED} at the "
        f"first attempt; check it, and move it to {folder / certificates.TRUSTED}."
    )
