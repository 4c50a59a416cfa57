"""A simulated plant by itself, for a twin in another container: `python -m hydrotwin.demo`."""

import json
from typing import Annotated

import typer

from hydrotwin.demo.examples import plant_file
from hydrotwin.demo.powerhouse import Powerhouse
from hydrotwin.demo.tag_map import Ports, sources
from hydrotwin.live.process import prepare_process, run_until_signalled
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant


def main(
    plant: Annotated[str, typer.Argument(help="An example's name, or a plant file.")] = "alpine",
    host: str = "127.0.0.1",
    opcua_port: int = 4840,
    modbus_port: int = 5020,
) -> None:
    """Serve a simulated plant, and print the `sources` by which a site file reads it."""
    prepare_process()
    try:
        powerhouse = Powerhouse(Plant.load(plant_file(plant)))
    except InputError as error:
        raise typer.BadParameter(str(error)) from None

    async def serve() -> None:
        ports = await powerhouse.start(host, Ports(opcua_port, modbus_port))
        print(json.dumps(sources(powerhouse.simulated.plant, host, ports)), flush=True)
        try:
            await powerhouse.running
        finally:
            await powerhouse.stop()

    run_until_signalled(serve)


if __name__ == "__main__":
    typer.run(main)
