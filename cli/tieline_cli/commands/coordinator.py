"""`tieline coordinator`: the desk's commands. Only `setup` works without a running coordinator."""

import time
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.errors import ConflictError, InputError, NotFoundError, TielineError
from tieline.text import counted
from tieline_cli.commands import remote, serve
from tieline_cli.commands.bundles import AskedRun, with_request
from tieline_cli.commands.region import AsJson
from tieline_cli.commands.remote import Settings, Zone, print_json
from tieline_cli.output.terminal import progress, say
from tieline_cli.remote.settings_file import SettingsFile

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from tieline.clients.coordinator import CoordinatorClient

app = typer.Typer(no_args_is_help=True, help="The coordinator of an interconnection.")

Id = Annotated[
    str | None, typer.Argument(metavar="[RUN]", help="A run's id; by default, the latest.")
]
POLL_S = 0.2


class By(StrEnum):
    TIE = "tie"
    INTERFACE = "interface"


@app.command()
def setup(
    folder: remote.Folder = Path(),
    host: remote.ListenOn = "127.0.0.1",
    port: remote.ListenAt = 8100,
    url: remote.PublicUrl = None,
    tls_cert: serve.TlsCert = None,
    tls_key: serve.TlsKey = None,
    ca: remote.Authority = None,
    agent_ca: serve.AgentCa = None,
    as_json: AsJson = False,
) -> None:
    """Make the coordinator's tokens and its settings file, tieline-coordinator.toml."""
    from tieline_cli.remote.setup import Address, set_up

    address = Address(host, port, tls_cert, tls_key, ca)
    secrets = {f"{role}_token_file": f"{role}.token" for role in ("admin", "viewer")}
    secrets["token_key_file"] = "token.key"
    url, trusted = address.reached_at(url), {"agent_ca": agent_ca and agent_ca.resolve()}
    files = set_up("coordinator", folder, address, url, secrets, trusted, {})
    if as_json:
        return print_json({"files": files, "url": url})
    say(f"Made {', '.join(map(str, files))}")
    say(f"Start it with `tieline coordinator serve`{f' in {folder}' * (folder != Path())}.")
    say(f"Its dashboard is then at {url}/ and takes the token in {files[1]} or {files[2].name}.")


app.command("serve")(serve.serve_coordinator)


@app.command("add-region")
def add_region(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="From `tieline agent handover`.")
    ],
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Add or update regions from their operators' files, and pair their ties.

    The status is 1 if neighbours disagree on a tie. The regions are stored even then.
    """
    from tieline.messages.register import RegionEntry
    from tieline_agent.readers.document import read_document

    entries = [read_document(RegionEntry, path.read_bytes(), str(path)) for path in files]
    with _desk(settings) as desk:
        for entry in entries:
            desk.add_region(entry)
            progress(f"Stored region {entry.name}, at {entry.url}")
        _tell_register(desk, as_json)


@app.command("add-ties")
def add_ties(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A register, such as `tieline split` writes.")
    ],
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Add or replace ties, where the operators' own files do not describe them."""
    from tieline.messages.register import Register
    from tieline_agent.readers.document import read_document
    from tieline_agent.readers.faults import faults_at

    given = read_document(Register, file.read_bytes(), str(file)).ties
    with _desk(settings) as desk:
        held = desk.register()
        ties = {tie.id: tie for tie in (*held.ties, *given)}
        with faults_at(str(file)):
            desk.put_register(Register(regions=held.regions, ties=list(ties.values())))
        _tell_register(desk, as_json)


@app.command()
def status(settings: Settings = None, as_json: AsJson = False) -> None:
    """Show the regions, what is in force, the timetable and the latest run."""
    from tieline.messages.register import Pairing
    from tieline_cli.output import services

    with _desk(settings) as desk:
        regions, appointments, runs = desk.regions(), desk.appointments(), desk.runs(1)
        pairing = desk.pairing() if regions else Pairing()
        timeline = desk.timeline(end=datetime.now(UTC) + timedelta(days=remote.DAYS_AHEAD))
    if as_json:
        found = {"regions": regions, "pairing": pairing, "timeline": timeline}
        return print_json({**found, "timetable": appointments, "runs": runs})
    services.show_regions(regions)
    services.show_pairing(pairing)
    services.show_in_force(timeline.periods)
    services.show_appointments(appointments)
    for latest in runs:
        services.show_run(latest)


@app.command()
@with_request
def run(
    asked: AskedRun,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Of the horizon, as in '2030-06-01 14:00'.")
    ] = None,
    periods: Annotated[
        int | None, typer.Option(metavar="N", help="With --start: how many.")
    ] = None,
    period_minutes: Annotated[int, typer.Option(metavar="N", help="With --start: how long.")] = 60,
    timezone: Zone = "UTC",
    wait: Annotated[bool, typer.Option(help="Follow it until it ends.")] = True,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Start a run, and follow it. The status is 1 if it fails.

    Without --start, it is for the latest horizon that all regions have uploaded.
    """
    from tieline.messages.horizon import Horizon
    from tieline_agent.readers.faults import faults_at

    request = asked()
    if (start is None) != (periods is None) or (start is None and period_minutes != 60):
        raise InputError.at("--start", "a horizon needs both --start and --periods")
    if start and periods is not None:
        first = remote.instant("--start", start, timezone)
        with faults_at("the horizon"):
            horizon = Horizon(start=first, period_minutes=period_minutes, periods=periods)
        request = request.model_copy(update={"horizon": horizon})
    with _desk(settings) as desk:
        started = desk.start_run(request)
        if wait:
            progress(f"Started run {started.id}")
            return _follow(desk, started.id, as_json)
    return print_json(started) if as_json else say(f"Started run {started.id}")


@app.command()
def watch(id: Id = None, settings: Settings = None, as_json: AsJson = False) -> None:
    """Follow a run until it ends. Ctrl-C stops only the watching. The status is 1 if it fails."""
    with _desk(settings) as desk:
        if not (id := id or next((one.id for one in desk.runs(1)), None)):
            raise NotFoundError("there has been no run yet")
        _follow(desk, id, as_json)


@app.command()
def cancel(
    id: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="Needed only if several are unfinished.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Cancel a run that is not yet committed. What is in force stays in force."""
    with _desk(settings) as desk:
        ids = [id] if id else [one.id for one in desk.runs() if not one.finished]
        if len(ids) != 1:
            raise ConflictError(f"give one of {', '.join(ids)}" if ids else "no run is unfinished")
        cancelled = desk.cancel(ids[0])
    return print_json(cancelled) if as_json else say(f"Run {cancelled.id} is cancelled.")


@app.command()
def timeline(
    start: remote.From = None,
    end: remote.Until = None,
    timezone: remote.Zone = "UTC",
    out: remote.CsvFile = None,
    settings: Settings = None,
    as_json: remote.JsonNotCsv = False,
) -> None:
    """Give the flows in force, period by period, from whichever schedules hold."""
    with _desk(settings) as desk:
        remote.give_timeline(desk, (start, end), timezone, out, as_json)


@app.command()
def export(
    id: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="By default, the latest committed run.")
    ] = None,
    out: remote.CsvFile = None,
    by: Annotated[By, typer.Option(help="A row for each tie, or each pair of regions.")] = By.TIE,
    settings: Settings = None,
    as_json: remote.JsonNotCsv = False,
) -> None:
    """Give one run's flows, period by period. For all that is in force, use `timeline`."""
    with _desk(settings) as desk:
        if not (id := id or next((one.id for one in desk.runs(1, in_force=True)), None)):
            raise NotFoundError("no schedule is committed")
        content = desk.export(id, by.value, "json" if as_json else "csv")
    if out is None:
        return typer.echo(content.decode("utf-8-sig"), nl=as_json)
    out.write_bytes(content)
    progress(f"The schedule of run {id} is in {out}")


@app.command()
def timetable(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A whole timetable, as JSON.")
    ] = None,
    daily: Annotated[
        datetime | None,
        typer.Option(formats=["%H:%M"], metavar="HH:MM", help="Schedule tomorrow at this time."),
    ] = None,
    hourly: Annotated[
        int | None,
        typer.Option(metavar="MINUTE", min=0, max=59, help="Schedule the rest of today each hour."),
    ] = None,
    period_minutes: Annotated[int, typer.Option(metavar="N", help="Of those runs.")] = 60,
    timezone: Zone = "UTC",
    clear: Annotated[bool, typer.Option("--clear", help="Let no run start by itself.")] = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Show the runs that start by themselves. A file or an option replaces the whole timetable."""
    from tieline.messages.timetable import Timetable
    from tieline_agent.readers.document import read_document
    from tieline_agent.readers.faults import faults_at
    from tieline_cli.output.services import show_appointments

    crons = {"tomorrow": f"{daily.minute} {daily.hour} * * *"} if daily else {}
    crons |= {} if hourly is None else {"rest-of-today": f"{hourly} * * * *"}
    if sum(map(bool, (file, crons, clear))) > 1:
        raise InputError.at("timetable", "give only one of a file, the times, and --clear")
    given = read_document(Timetable, file.read_bytes(), str(file)) if file else None
    if crons or clear:
        entries = [
            {"name": covers, "covers": covers, "cron": cron, "period_minutes": period_minutes}
            for covers, cron in crons.items()
        ]
        with faults_at("timetable"):
            given = Timetable.model_validate({"timezone": timezone, "entries": entries})
    with _desk(settings) as desk:
        if given:
            desk.put_timetable(given)
        held, appointments = desk.timetable(), desk.appointments()
    if as_json:
        return print_json({"timetable": held, "appointments": appointments})
    show_appointments(appointments)


def _desk(settings: Path | None) -> "AbstractContextManager[CoordinatorClient]":
    from tieline.clients.coordinator import CoordinatorClient
    from tieline_cli.remote.connection import connect

    return connect(CoordinatorClient, "coordinator", SettingsFile.required("coordinator", settings))


def _tell_register(desk: "CoordinatorClient", as_json: bool) -> None:
    from tieline_cli.output.services import show_pairing

    register, pairing = desk.register(), desk.pairing()
    if as_json:
        print_json({"register": register, "pairing": pairing})
    else:
        sizes = (
            f"{counted(len(register.regions), 'region')} and {counted(len(register.ties), 'tie')}"
        )
        say(f"The register has {sizes}.")
        show_pairing(pairing)
    if pairing.disagreements:
        advice = "have the operators correct ties.csv and hand over again, or use add-ties"
        raise ConflictError(
            f"{counted(len(pairing.disagreements), 'tie')} cannot be paired; {advice}"
        )


def _follow(desk: "CoordinatorClient", id: str, as_json: bool) -> None:
    from tieline_cli.output.services import show_changes, show_pairing, show_run
    from tieline_study.scheduling.progress import Narrator

    narrate = Narrator(progress)
    while True:
        narrate(followed := desk.run(id))
        if followed.finished:
            break
        time.sleep(POLL_S)
    if as_json:
        print_json(followed)
    if failure := followed.failure:
        if failure.code == "mismatch" and not as_json:
            show_pairing(desk.pairing())
        raise TielineError(
            f"run {id} has failed ({failure.code}), and nothing was posted: {failure.message}"
        )
    if not as_json:
        show_run(followed)
        show_changes(desk.changes(id), "The from-to flow on tie")
