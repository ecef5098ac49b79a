"""`tieline agent serve` and `tieline coordinator serve`. Neither imports the other's service."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from tieline.options import read_settings
from tieline_cli.commands.arguments import Effort
from tieline_cli.commands.remote import Settings
from tieline_cli.remote.settings_file import SettingsFile

if TYPE_CHECKING:
    from tieline.service.settings import ServiceSettings

Kind = TypeVar("Kind", bound="ServiceSettings")


def _file(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


TlsCert = Annotated[Path | None, _file("Serve https with this PEM certificate chain.")]
TlsKey = Annotated[Path | None, _file("Its private key.")]
TlsClientCa = Annotated[Path | None, _file("Require client certificates from these authorities.")]
WebhookSecretFile = Annotated[Path | None, _file("Sign the calls to the webhook with this secret.")]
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

AgentCa = Annotated[Path | None, _file("Trust only these authorities for agents.")]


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
    approval: Annotated[
        bool | None, typer.Option(help="Let each offer wait for the operator's approval.")
    ] = None,
    webhook_secret_file: WebhookSecretFile = None,
    settings_file: Settings = None,
) -> None:
    """Run a region agent until it is stopped, on port 8101 by default.

    An option that is left out is read from its variable, such as TIELINE_AGENT_PORT, or else from
    tieline-agent.toml. It needs two tokens: `tieline agent setup` makes them and that file.
    """
    from tieline.service.serve import serve
    from tieline_agent.app import create_app
    from tieline_agent.settings import AgentSettings

    settings = _settings(
        AgentSettings,
        SettingsFile.find("agent", settings_file),
        host=host,
        port=port,
        database_url=database_url,
        effort=effort,
        workers=workers,
        dask_scheduler=dask_scheduler,
        report_open_ties=report_open_ties,
        sliding_envelopes=sliding_envelopes,
        approval=approval,
        webhook_secret_file=webhook_secret_file,
        operator_token_file=operator_token_file,
        coordinator_token_file=coordinator_token_file,
        tls_cert=tls_cert,
        tls_key=tls_key,
        tls_client_ca=tls_client_ca,
    )
    serve(create_app(settings), settings)


def serve_coordinator(
    host: Host = None,
    port: Port = None,
    database_url: DatabaseUrl = None,
    admin_token_file: Annotated[Path | None, _file("The administrator's tokens or hashes.")] = None,
    viewer_token_file: Annotated[Path | None, _file("The viewer's tokens or hashes.")] = None,
    token_key_file: Annotated[
        Path | None, _file("A key with which to encrypt the agents' tokens in the database.")
    ] = None,
    agent_ca: AgentCa = None,
    agent_client_cert: Annotated[Path | None, _file("The certificate to show to agents.")] = None,
    agent_client_key: Annotated[Path | None, _file("Its private key.")] = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    tls_client_ca: TlsClientCa = None,
    gate_closure_minutes: Annotated[
        float | None, typer.Option(metavar="N", help="Change no period that starts this soon.")
    ] = None,
    webhook_secret_file: WebhookSecretFile = None,
    settings_file: Settings = None,
) -> None:
    """Run the coordinator until it is stopped, on port 8100 by default.

    An option that is left out is read from its variable, such as TIELINE_COORDINATOR_PORT, or else
    from tieline-coordinator.toml. It needs a token: `tieline coordinator setup` makes both.
    """
    from tieline.service.serve import serve
    from tieline_coordinator.app import create_app
    from tieline_coordinator.settings import CoordinatorSettings

    settings = _settings(
        CoordinatorSettings,
        SettingsFile.find("coordinator", settings_file),
        host=host,
        port=port,
        database_url=database_url,
        admin_token_file=admin_token_file,
        viewer_token_file=viewer_token_file,
        token_key_file=token_key_file,
        gate_closure_minutes=gate_closure_minutes,
        webhook_secret_file=webhook_secret_file,
        agent_ca=agent_ca,
        agent_client_cert=agent_client_cert,
        agent_client_key=agent_client_key,
        tls_cert=tls_cert,
        tls_key=tls_key,
        tls_client_ca=tls_client_ca,
    )
    serve(create_app(settings), settings)


def _settings(kind: type[Kind], file: SettingsFile | None, **options: object) -> Kind:
    given = {name: value for name, value in options.items() if value is not None}
    return read_settings(kind, **(file.beneath_variables(kind) if file else {}) | given)
