"""What a publication's fixed notes mean for the desk."""

from tieline.messages.publication import Note, Publication

_MEANINGS: dict[Note, str] = {
    "group-split": "split a group of ties, whose margins left it no room",
    "search-capped": "stopped its vertex search at a cap, so it may offer less than it could",
    "solver-fallback": "had a library solve some LPs on which Tieline's own solver failed",
    "not-grouped": "published per tie, as the grouped method needs one topology throughout",
}


def with_notes(warnings: list[str], publication: Publication) -> list[str]:
    """The run's warnings, and those of the publication that are new."""
    noted = [f"region {publication.region} {_MEANINGS[note]}" for note in publication.notes]
    return list(dict.fromkeys([*warnings, *noted]))
