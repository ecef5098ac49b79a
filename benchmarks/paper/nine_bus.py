"""Tables 1 and 2, and Fig. 2: the 9-bus system's regions, checked point by point."""

from benchmarks.bench import Bench, WrongResultError
from benchmarks.paper import regions
from benchmarks.paper.regions import Subject
from benchmarks.paper.settings import Settings
from benchmarks.paper.vertices import sample_blocks, search_blocks
from benchmarks.report import Row
from tieline.messages.publication import Publication
from tieline_agent.capability import SecurityRegion
from tieline_cli.output.region.plot import plot


def check(bench: Bench, settings: Settings) -> None:
    tables = {
        "Table 1: two periods": regions.TWO_PERIODS(),
        "Table 2: four ties in two groups": regions.FOUR_TIES(),
    }
    for table, subject in tables.items():
        for levels in ("widest", "plans"):
            with bench.row(table, region=f"grouped, {levels} levels") as row:
                publication = subject.publish(levels=levels)
                assert publication.grouping
                row["groups"] = ", ".join("+".join(one) for one in publication.grouping.groups)
                verified(subject, publication, settings.samples, row)
                if "group-split" in publication.notes:
                    raise WrongResultError("a group was split, so these are not the paper's groups")
    with bench.row("Table 1: two periods", region="control: ramps ignored") as row:
        subject = regions.TWO_PERIODS()
        row |= sample_blocks(subject, search_blocks(subject.system(), 1), settings.samples)
        if not row["infeasible"]:
            raise WrongResultError("no point breaks a ramp, so this case shows nothing")
    with bench.row("Fig. 2", file="fig2.png"):
        four = regions.FOUR_TIES()
        shape = SecurityRegion(four.network, four.border, four.forecast, four.ties).shape()
        plot(shape, regions.NAME, [0], bench.out / "fig2.png")


def verified(subject: Subject, publication: Publication, samples: int, row: Row) -> None:
    """Fill the row with the counts. One infeasible point of ours is a failure."""
    feasible = subject.feasible(publication, samples)
    row |= {"samples": samples, "feasible": feasible, "infeasible": samples - feasible}
    if feasible < samples:
        raise WrongResultError("the region holds points that cannot be dispatched")
