"""`tieline agent serve` and `tieline coordinator serve`. Neither imports the other's service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tieline.options import read_settings
from tieline_cli.commands.arguments import Effort


def _file(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


TlsCert = Annotated[Path | None, _file("Serve https with this PEM certificate chain.")]
TlsKey = Annotated[Path | None, _file("Its private key.")]
TlsClientCa = Annotated[Path | None, _file("Require client certificates from these authorities.")]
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
    operator_token_file: Annotated[Path | None, _file("The operator's tokens or hashes.")] = None,
    coordinator_token_file: Annotated[
        Path | None, _file("The coordinator's tokens or hashes.")
    ] = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    tls_client_ca: TlsClientCa = None,
    report_open_ties: Annotated[
        bool | None, typer.Option(help="Tell the coordinator the curtailment with ties open.")
    ] = None,
    sliding_envelopes: Annotated[
        bool | None, typer.Option(help="Publish envelopes that slide: less curtailment, more told.")
    ] = None,
) -> None:
    """Run a region agent until it is stopped, on port 8101 by default.

    An option that is left out is read from its variable, such as TIELINE_AGENT_PORT.
    It needs two tokens, from files or from TIELINE_AGENT_OPERATOR_TOKEN and
    TIELINE_AGENT_COORDINATOR_TOKEN. `tieline token new` makes one.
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
        report_open_ties=report_open_ties,
        sliding_envelopes=sliding_envelopes,
        operator_token_file=operator_token_file,
        coordinator_token_file=coordinator_token_file,
        tls_cert=tls_cert,
        tls_key=tls_key,
        tls_client_ca=tls_client_ca,
    )
    serve(create_app(settings), settings)


@coordinator.command("serve")
def serve_coordinator(
    host: Host = None,
    port: Port = None,
    database_url: DatabaseUrl = None,
    admin_token_file: Annotated[Path | None, _file("The administrator's tokens or hashes.")] = None,
    viewer_token_file: Annotated[Path | None, _file("The viewer's tokens or hashes.")] = None,
    token_key_file: Annotated[
        Path | None, _file("A key with which to encrypt the agents' tokens in the database.")
    ] = None,
    agent_ca: Annotated[Path | None, _file("Trust only these authorities for agents.")] = None,
    agent_client_cert: Annotated[Path | None, _file("The certificate to show to agents.")] = None,
    agent_client_key: Annotated[Path | None, _file("Its private key.")] = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    tls_client_ca: TlsClientCa = None,
) -> None:
    """Run the coordinator until it is stopped, on port 8100 by default.

    An option that is left out is read from its variable, such as TIELINE_COORDINATOR_PORT.
    It needs a token, from a file or from TIELINE_COORDINATOR_ADMIN_TOKEN.
    `tieline token new` makes one.
    """
    from tieline.service.serve import serve
    from tieline_coordinator.app import create_app
    from tieline_coordinator.settings import CoordinatorSettings

    settings = read_settings(
        CoordinatorSettings,
        host=host,
        port=port,
        database_url=database_url,
        admin_token_file=admin_token_file,
        viewer_token_file=viewer_token_file,
        token_key_file=token_key_file,
        agent_ca=agent_ca,
        agent_client_cert=agent_client_cert,
        agent_client_key=agent_client_key,
        tls_cert=tls_cert,
        tls_key=tls_key,
        tls_client_ca=tls_client_ca,
    )
    serve(create_app(settings), settings)
