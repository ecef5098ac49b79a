"""What the command line sets, beside the folder for the results."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    cap_s: float = 30.0
    samples: int = 10_000
    """For the 9-bus system."""
    large_samples: int = 500
    """For each 793-bus region, where a point takes about 40 ms."""
    days: int = 12
    """For the literal coordination."""
    scenarios: int = 50
    """For each study."""
