"""Import paths that lead to a module which lives elsewhere."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    # The front door's own submodule.
    "tieline.examples": "tieline_study.api.examples",
    # What the released version exported, or named in its docs.
    "tieline.simplex": "tieline_agent.solvers.simplex",
    "tieline_agent.security.region": "tieline_agent.capability.region",
    "tieline_agent.security.checker": "tieline_agent.verification.checker",
    "tieline_agent.security.sampling": "tieline_agent.verification.sampling",
    "tieline_agent.security.verify": "tieline_agent.verification.verify",
    "tieline_agent.method.reserve": "tieline_agent.method.masking",
    "tieline_coordinator.method.interior": "tieline_coordinator.method.solver.interior",
    "tieline_coordinator.method.program": "tieline_coordinator.method.solver.program",
}
MOVED_PACKAGES = {"tieline_agent.security": "tieline_agent.capability"}
"""Such a package keeps its own name, under which Python looks for its modules."""


class _Redirection:
    """Importing an old path gives the very module at the new one, and loads it only then."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        loader: Any = self  # The base classes in importlib.abc are slow to import.
        if fullname in MOVED_PACKAGES:
            return ModuleSpec(fullname, loader, is_package=True)
        return ModuleSpec(fullname, loader) if fullname in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if old in MOVED_PACKAGES:
            package = import_module(MOVED_PACKAGES[old])
            vars(module).update({name: getattr(package, name) for name in package.__all__})
        else:
            sys.modules[old] = import_module(MOVED[old])


sys.meta_path.insert(0, _Redirection())
