"""`tieline agent`: an operator's commands. Only `setup` works without a running agent."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.errors import ConflictError, InputError, NotFoundError
from tieline.text import counted
from tieline_cli.commands import remote, serve
from tieline_cli.commands.bundles import with_dialect
from tieline_cli.commands.region import AsJson
from tieline_cli.commands.remote import Settings, print_json
from tieline_cli.output.terminal import say
from tieline_cli.remote.settings_file import SettingsFile, read_token, write_secret

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from tieline.clients.operator import OperatorClient
    from tieline.messages.register import RegionEntry
    from tieline.messages.status import ScheduleSummary
    from tieline_agent.readers.dialect import Dialect

app = typer.Typer(no_args_is_help=True, help="One operator's region agent.")

Id = Annotated[str | None, typer.Argument(metavar="[ID]", help="A schedule's id.")]


@app.command()
def setup(
    region: Annotated[
        str, typer.Option(metavar="NAME", help="As your neighbours call your region.")
    ],
    folder: remote.Folder = Path(),
    host: remote.ListenOn = "127.0.0.1",
    port: remote.ListenAt = 8101,
    url: remote.PublicUrl = None,
    tls_cert: serve.TlsCert = None,
    tls_key: serve.TlsKey = None,
    ca: remote.Authority = None,
    approval: Annotated[
        bool, typer.Option("--approval", help="Let each offer wait for your approval.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Make an agent's two tokens and its settings file, tieline-agent.toml."""
    from tieline_cli.remote.setup import Address, set_up

    address = Address(host, port, tls_cert, tls_key, ca)
    entry = _entry("--region or --url", name=region, url=address.reached_at(url))
    secrets = {f"{role}_token_file": f"{role}.token" for role in ("operator", "coordinator")}
    known_as = {"region": entry.name, "public_url": entry.url}
    files = set_up("agent", folder, address, entry.url, secrets, {"approval": approval}, known_as)
    if as_json:
        return print_json({"files": files, "url": entry.url})
    say(f"Made {', '.join(map(str, files))}")
    say(f"Start the agent with `tieline agent serve`{f' in {folder}' * (folder != Path())}.")
    say(f"Its console is then at {entry.url}/ and takes the token in {files[1]}.")


app.command("serve")(serve.serve_agent)


@app.command()
@with_dialect
def upload(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Files, or a folder of them.")
    ],
    dialect: "Dialect",
    kind: Annotated[
        str | None, typer.Option("--as", metavar="KIND", help="What the one file holds.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="In the forecasts' times, drop all other series.")
    ] = False,
    add: Annotated[
        bool, typer.Option("--add", help="Add the outages to those that are listed.")
    ] = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Give the agent its inputs, and show how they then stand.

    A file's name says what it holds. It starts with network, units, storage, ties, load,
    renewables, inflow, outages, contingencies or measurement. A network's ending, such as .raw,
    is enough. A forecast replaces only its own series and times; any other file replaces the
    last one of its kind.
    """
    from tieline_cli.output.services import show_inputs
    from tieline_cli.remote import uploading

    paths = uploading.by_kind(files, kind)
    with _agent(settings) as agent:
        uploading.upload(agent, paths, dialect, replace=replace, add=add)
        found = agent.status()
    if as_json:
        print_json({"uploaded": paths, "status": found})
    else:
        show_inputs(found)
    if found.horizons and (faults := found.horizons[0].faults):
        cause = f"they are stored, but do not fit together ({counted(len(faults), 'fault')})"
        raise InputError.at("the inputs", cause)


@app.command()
def status(settings: Settings = None, as_json: AsJson = False) -> None:
    """Show whether the inputs fit, what is in force, and what waits for you."""
    from tieline_cli.output import services

    with _agent(settings) as agent:
        found, schedules = agent.status(), agent.schedules()
        end = datetime.now(UTC) + timedelta(days=remote.DAYS_AHEAD)
        timeline = agent.timeline(end=end, outputs=False)
        offers = [agent.schedule(one.id) for one in _awaited(schedules)]
    if as_json:
        return print_json({"status": found, "schedules": schedules, "timeline": timeline})
    services.show_inputs(found)
    services.show_in_force(timeline.periods)
    for offer in offers:
        services.show_awaited(offer)
    services.show_open_matters(found, schedules)


@app.command()
def handover(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = Path(
        "handover.json"
    ),
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Write the one file that the desk needs: the agent's address, a token for it, and your ties.

    The token reaches no private data. Still, send the file in a way that others cannot read.
    Hand over again whenever a tie changes.
    """
    from tieline.messages.access import REVEAL

    file = SettingsFile.required("agent", settings)
    if not (token_file := file.settings.get("coordinator_token_file")):
        raise InputError.at(str(file.path), "it lacks coordinator_token_file")
    with _agent(settings) as agent:
        if missing := [one for one in agent.status().missing if one != "forecasts"]:
            raise ConflictError(f"upload the {' and the '.join(missing)} first")
        entry = _entry(
            str(file.path),
            name=file.command_setting("region"),
            url=file.command_setting("public_url"),
            token=read_token(Path(token_file)),
            declared=agent.declared_ties(),
        )
    is_earlier = out.is_file() and b'"token"' in out.read_bytes() and b'"url"' in out.read_bytes()
    write_secret(out, entry.model_dump_json(indent=2, context=REVEAL), replace=is_earlier)
    if as_json:
        return print_json({"file": out, "region": entry})
    say(
        f"{out} has region {entry.name} at {entry.url}, with {counted(len(entry.declared), 'tie')}."
    )
    say("It holds a token. Give it to the desk in a way that others cannot read.")


@app.command()
def schedule(
    id: Id = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write its dispatch here, as CSV.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Show a schedule, and fetch its dispatch.

    Without an id, it is the offer that awaits approval, or else the latest committed schedule.
    For all that is in force, use `timeline`.
    """
    from tieline_cli.output.services import show_schedule

    with _agent(settings) as agent:
        if id is None:
            held = agent.schedules()
            committed = [one for one in held if one.state == "committed"]
            if not (found := _awaited(held) or committed):
                raise NotFoundError("there is no schedule yet; `tieline agent status` may say why")
            id = found[0].id
        shown = agent.schedule(id), agent.dispatch(id), agent.changes(id)
        if out:
            out.write_bytes(agent.dispatch_csv(id))
    if as_json:
        return print_json(dict(zip(("schedule", "dispatch", "changes"), shown, strict=True)))
    show_schedule(*shown)
    if out:
        say(f"The dispatch is in {out}")


@app.command()
def timeline(
    start: remote.From = None,
    end: remote.Until = None,
    timezone: remote.Zone = "UTC",
    out: remote.CsvFile = None,
    settings: Settings = None,
    as_json: remote.JsonNotCsv = False,
) -> None:
    """Give the dispatch in force, period by period, from whichever schedules hold."""
    with _agent(settings) as agent:
        remote.give_timeline(agent, (start, end), timezone, out, as_json)


@app.command()
def approve(
    id: Id = None,
    decline: Annotated[
        bool, typer.Option("--decline", help="Decline it instead. The run then fails.")
    ] = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Accept an offer that awaits your approval. Its id is needed only if there are several."""
    with _agent(settings) as agent:
        ids = [id] if id else [one.id for one in _awaited(agent.schedules())]
        if len(ids) != 1:
            raise ConflictError(
                f"give one of {', '.join(ids)}" if ids else "no offer awaits approval"
            )
        decided = agent.approve(ids[0], accept=not decline)
    if as_json:
        return print_json(decided)
    say(f"You have {decided.approval} offer {decided.id}, for {decided.horizon}.")
    if not decline:
        say("It comes into force once every region has accepted it.")


@app.command()
def sent(
    number: Annotated[
        int | None, typer.Argument(metavar="[NUMBER]", min=1, help="Print this message.")
    ] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="List so many.")] = 20,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """List what has left this agent for the coordinator, or print one message as it was sent."""
    from tieline_cli.output.services import show_sent

    with _agent(settings) as agent:
        if number:
            return typer.echo(agent.sent_body(number))
        messages = agent.sent(limit)
    return print_json(messages) if as_json else show_sent(messages)


def _agent(settings: Path | None) -> "AbstractContextManager[OperatorClient]":
    from tieline.clients.operator import OperatorClient
    from tieline_cli.remote.connection import connect

    return connect(OperatorClient, "agent", SettingsFile.required("agent", settings))


def _awaited(schedules: "list[ScheduleSummary]") -> "list[ScheduleSummary]":
    return [one for one in schedules if (one.state, one.approval) == ("offered", "awaited")]


def _entry(place: str, **fields: object) -> "RegionEntry":
    from tieline.messages.register import RegionEntry
    from tieline_agent.readers.faults import faults_at

    with faults_at(place):
        return RegionEntry.model_validate(fields)
