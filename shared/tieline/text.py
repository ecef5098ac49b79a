"""Numbers and users' names as text for people."""


def printable(text: str) -> str:
    """The text with control characters spelt out, so that no name can steer the terminal."""
    return "".join(one if one.isprintable() or one == "\n" else ascii(one)[1:-1] for one in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figure(value: float | None) -> str:
    """An energy, or the word for one that does not exist because no dispatch does."""
    return "infeasible" if value is None else f"{round(value, 2) + 0.0:,.2f}"


def as_warning(text: str) -> str:
    """One line."""
    return "Warning: " + text.replace("\n", "; ")


def percent(value: float) -> str:
    """To three places, and never as minus zero."""
    return f"{round(value, 3) + 0.0:.3f}%"
