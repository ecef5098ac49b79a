"""Whether a run makes another exchange."""

from collections.abc import Sequence

from tieline.messages.runs import Exchange, RunRequest

STALLED_ROUNDS = 3
STALLED_SHARE = 1e-3
"""A repair is given up once that many rounds have not cut the mismatch by this share."""

NEGLIGIBLE_GAP = 1e-6
"""In MWh or money. Near a promise of zero, no relative gap is above the solvers' noise."""


def wants_another(request: RunRequest, history: Sequence[Exchange]) -> bool:
    last, rounds = history[-1], len(history) - 1
    spent_s = sum(one.seconds for one in history)
    if request.refine_for_s is not None and spent_s >= request.refine_for_s:
        return False
    if last.promised is None:
        return rounds < max(request.rounds, request.repair_rounds) and not _stalled(history)
    enough = max(request.gap * abs(last.promised), NEGLIGIBLE_GAP)
    close = last.lower_bound is not None and last.promised - last.lower_bound <= enough
    return rounds < request.rounds and not close


def _stalled(history: Sequence[Exchange]) -> bool:
    mismatches = [one.unmatched_mw for one in history]
    before, since = mismatches[:-STALLED_ROUNDS], mismatches[-STALLED_ROUNDS:]
    return bool(before) and min(since) > (1 - STALLED_SHARE) * min(before)
