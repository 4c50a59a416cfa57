"""`hydrotwin demo`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer


def command(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="Default: 8000, or a free one if that is taken."),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the history here. Default: it is thrown away."),
    ] = None,
    plants: Annotated[
        list[str] | None,
        typer.Option("--plant", metavar="NAME", help="Also simulate this example, or plant file."),
    ] = None,
    opcua_port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="Also publish the twin on OPC UA, as for a SCADA."),
    ] = None,
) -> None:
    """Serve the twin of a simulated plant, which it reads through real OPC UA and Modbus."""
    from hydrotwin.live.process import prepare_process, run_until_signalled

    prepare_process()
    import sys
    from tempfile import TemporaryDirectory

    from hydrotwin.demo.session import choose_plants, run_demo
    from hydrotwin.live.logs import start_logging
    from hydrotwin.live.sockets import listen
    from hydrotwin_schemas.errors import InputError
    from hydrotwin_schemas.site import Api

    start_logging(as_json=False)
    files = choose_plants(plants or [])
    try:
        listener = listen(Api() if port is None else Api(port=port))
    except InputError:
        if port is not None:
            raise
        listener = listen(Api(port=0))
    print("Starting the simulated plant. Ctrl-C stops everything.", file=sys.stderr)

    scada = None if opcua_port is None else {"port": opcua_port}

    async def run() -> None:
        with listener, ExitStack() as stack:
            folder = data or Path(stack.enter_context(TemporaryDirectory(prefix="hydrotwin-")))
            await run_demo(files, listener, data=folder.absolute(), opcua_server=scada)

    run_until_signalled(run)
