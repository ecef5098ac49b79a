"""Write the manual's reference pages from the code: `make docs` does it."""

from pathlib import Path

from manual import commands, python, routes, settings

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
_MARK = "<!-- Written by `make docs` from the code. Change the code, not this page. -->"


def pages() -> dict[Path, str]:
    return {
        FOLDER / f"{part.__name__.rpartition('.')[2]}.md": "\n\n".join([_MARK, *part.blocks()])
        + "\n"
        for part in (commands, routes, settings, python)
    }
