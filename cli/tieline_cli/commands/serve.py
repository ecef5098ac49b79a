"""`tieline agent serve` and `tieline coordinator serve`. Neither imports the other's service."""

from typing import Annotated

import typer

from tieline_cli.commands.arguments import Effort
from tieline_cli.settings import read_settings

Host = Annotated[str | None, typer.Option(help="The address to listen on; 127.0.0.1 by default.")]
Port = Annotated[int | None, typer.Option(help="The port to listen on; 0 picks a free one.")]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(metavar="URL", help="A SQLAlchemy URL; by default, a SQLite file in this folder."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Processes for the search; by default, one a core.")
]
DaskScheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Search on your own Dask cluster instead."),
]

agent = typer.Typer(no_args_is_help=True, help="One operator's region agent.")
coordinator = typer.Typer(no_args_is_help=True, help="The coordinator of an interconnection.")


@agent.command("serve")
def serve_agent(
    host: Host = None,
    port: Port = None,
    database_url: DatabaseUrl = None,
    effort: Effort = None,
    workers: Workers = None,
    dask_scheduler: DaskScheduler = None,
) -> None:
    """Run a region agent until it is stopped, on port 8101 by default.

    An option that is left out is read from its variable, such as TIELINE_AGENT_PORT.
    """
    from tieline.service.serve import serve
    from tieline_agent.app import create_app
    from tieline_agent.settings import AgentSettings

    settings = read_settings(
        AgentSettings,
        host=host,
        port=port,
        database_url=database_url,
        effort=effort,
        workers=workers,
        dask_scheduler=dask_scheduler,
    )
    serve(create_app(settings), settings)


@coordinator.command("serve")
def serve_coordinator(
    host: Host = None, port: Port = None, database_url: DatabaseUrl = None
) -> None:
    """Run the coordinator until it is stopped, on port 8100 by default.

    An option that is left out is read from its variable, such as TIELINE_COORDINATOR_PORT.
    """
    from tieline.service.serve import serve
    from tieline_coordinator.app import create_app
    from tieline_coordinator.settings import CoordinatorSettings

    settings = read_settings(CoordinatorSettings, host=host, port=port, database_url=database_url)
    serve(create_app(settings), settings)
