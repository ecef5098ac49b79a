"""The options that say which losses a case must withstand, for the command and for Python."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from tieline.errors import InputError
from tieline.messages.contingencies import NO_CONTINGENCIES, Contingencies
from tieline.options import read_settings
from tieline_agent.model.contingencies import ALL
from tieline_agent.readers.faults import faults_at
from tieline_study.case.contingencies import in_whole_system, with_emergency_percent
from tieline_study.case.data import CaseData
from tieline_study.scheduling.options import Spell, naming_options

NONE = "none"


def listed_from(names: object, place: str) -> Contingencies:
    """From "all", "none", or the ids or names of branches."""
    if isinstance(names, str) and names in (ALL, NONE):
        return Contingencies(all=True) if names == ALL else NO_CONTINGENCIES
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError.at(place, f'give "{ALL}", "{NONE}" or a list of branches, not {names!r}')
    with faults_at(place):
        return Contingencies(branches=list(names))


@dataclass(frozen=True)
class SecurityOptions:
    """What is None stays as the case has it."""

    listed: Contingencies | None = None
    places: Sequence[str] = ()
    emergency_percent: float | None = None
    spell: Spell = str

    def applied(self, case: CaseData) -> CaseData:
        if self.listed is not None:
            case = replace(
                case, contingencies=in_whole_system(self.listed, case.network, self.places)
            )
        percent = self.emergency_percent
        if percent is None and (percent := case.contingencies.emergency_percent) is None:
            return case
        with naming_options(self.spell):
            read_settings(Contingencies, emergency_percent=percent)
        if not case.contingencies.any:
            cause = f"it counts only with {self.spell('contingencies')}, or a case that lists some"
            raise InputError.at(self.spell("emergency_percent"), cause)
        return replace(case, network=with_emergency_percent(case.network, float(percent)))
