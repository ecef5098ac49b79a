"""`tieline run` and `tieline demo`."""

import tempfile
from pathlib import Path

from tieline_cli.commands.arguments import CaseFolder, OptionalOutFolder, OutFolder
from tieline_cli.terminal import say


def run(case: CaseFolder, out: OutFolder) -> None:
    """Schedule a case through real services, and audit the result.

    Each area becomes a region with its own agent process, which holds only that region's data.
    The command fails, and leaves no schedule, unless the result is secure.
    """
    from tieline_cli.study.case import read_case

    whole = read_case(case)

    from tieline_cli.end_to_end import run_case

    run_case(whole, out)
    say(f"The result is in {out}")


def demo(out: OptionalOutFolder = None) -> None:
    """Schedule a day on a built-in system of three regions."""
    from tieline_cli.end_to_end import run_case
    from tieline_cli.study.case_writer import write_case
    from tieline_cli.study.demo import demo_case

    case = demo_case()
    if out is None:
        with tempfile.TemporaryDirectory(prefix="tieline-") as folder:
            run_case(case, Path(folder))
        say("Add --out DIR to keep the result and the case.")
    else:
        run_case(case, out)
        write_case(case, out / "case", "The system of `tieline demo`.")
        say(f"The result is in {out}, and the case in {out / 'case'}")
