"""A survey, for people."""

from collections import defaultdict

from tieline.messages.contingencies import Contingencies
from tieline.messages.ties import Tie
from tieline.text import counted
from tieline_agent.readers.dialect import Dialect
from tieline_cli.output.terminal import say, table
from tieline_study.case.survey import Survey

OUTAGES_SHOWN = 20


def show(survey: Survey) -> None:
    say(_horizon(survey))
    counts = ("buses", "islands", "ties", "units", "renewables")
    rows = [[one.name, *(f"{getattr(one, n):,}" for n in counts)] for one in survey.regions]
    totals = {n: sum(getattr(one, n) for one in survey.regions) for n in counts}
    totals["ties"] = len(survey.ties)
    header = "Region", "Buses", "Islands", "Ties", "Units", "Renewable"
    table("Parts in service", header, [*rows, ["Total", *(f"{n:,}" for n in totals.values())]])

    powers = ("least_load_mw", "most_load_mw", "capacity_mw", "most_renewable_mw")
    values = [[getattr(one, name) for name in powers] for one in survey.regions]
    values.append(list(map(sum, zip(*values, strict=True))))
    names = [*(one.name for one in survey.regions), "Sum"]
    rows = [[name, *(f"{mw:,.1f}" for mw in row)] for name, row in zip(names, values, strict=True)]
    table("MW", ("Region", "Least load", "Peak load", "Firm capacity", "Peak renewables"), rows)

    for one in (one for one in survey.regions if one.storage_units):
        units = counted(one.storage_units, "storage unit")
        say(f"Region {one.name} has {units}, with {one.storage_mwh:,.1f} MWh in all")
    for line in _interfaces(survey.ties):
        say(line)
    for outage in survey.outages[:OUTAGES_SHOWN]:
        state = f"limited to {outage.max_mw:g} MW" if outage.max_mw else "out of service"
        say(f"Outage: {outage.kind} {outage.element} is {state} from {outage}")
    if len(survey.outages) > OUTAGES_SHOWN:
        say(f"and {len(survey.outages) - OUTAGES_SHOWN} more outages")
    say(_contingencies(survey.contingencies))
    for note in survey.notes:
        say(f"Note: {note}")
    for line in survey.missing:
        say(f"Missing: {line}")
    intact = " for the intact grid" * survey.contingencies.any
    if not any(one.conflict for one in survey.regions):
        say("No faults." + f" Each region has a dispatch{intact}, given its ties." * survey.solved)


def _contingencies(listed: Contingencies) -> str:
    if not listed.any:
        return "Contingencies: none, so a schedule is secure for the intact grid only."
    return f"Contingencies: {'every AC branch and tie' if listed.all else len(listed.branches)}."


def _horizon(survey: Survey) -> str:
    if survey.horizon is None:
        return "No time series: the loads are the network's own."
    zone = Dialect(timezone=survey.timezone).zone
    local = f" ({survey.horizon.start.astimezone(zone):%Y-%m-%d %H:%M %Z})" if zone else ""
    return f"Horizon: {survey.horizon}{local}"


def _interfaces(ties: list[Tie]) -> list[str]:
    between = defaultdict(list)
    for tie in ties:
        between[" and ".join(sorted((tie.from_region, tie.to_region)))].append(tie)
    return [
        f"Between {ends}: {counted(len(own), 'tie')} ({', '.join(map(_tie, own[:8]))}"
        f"{', ...' * (len(own) > 8)})"
        for ends, own in between.items()
    ]


def _tie(tie: Tie) -> str:
    if tie.kind == "hvdc":
        return "{} HVDC {:g} to {:g} MW".format(tie.id, *tie.flow_limits_mw)
    return f"{tie.id} {'unrated' if tie.rating_mw is None else f'{tie.rating_mw:g} MW'}"
