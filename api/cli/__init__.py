"""The `busyhour` command."""

import typer
import uvicorn

from busyhour.api.app import create_app

main = typer.Typer(no_args_is_help=True)


@main.callback()
def busyhour() -> None:
    """Teletraffic engineering over REST."""


@main.command()
def serve(host: str = "127.0.0.1", port: int = 8000) -> None:
    """Serve the API."""
    uvicorn.run(create_app(), host=host, port=port)
