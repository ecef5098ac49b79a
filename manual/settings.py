"""The reference of the services' settings."""

import json
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from manual.markdown import table
from tieline.service.settings import ServiceSettings
from tieline_agent.settings import AgentSettings
from tieline_cli.remote.settings_file import OF_COMMANDS
from tieline_coordinator.settings import CoordinatorSettings


def blocks() -> Iterator[str]:
    yield "# Settings"
    yield (
        "A service takes each setting from the first of these that has it:\n\n"
        "1. an option of `tieline agent serve` or `tieline coordinator serve`, such as `--port`;\n"
        "2. a variable, such as `TIELINE_AGENT_PORT` or `TIELINE_COORDINATOR_PORT`;\n"
        "3. its settings file, `tieline-agent.toml` or `tieline-coordinator.toml`.\n\n"
        "Restart the service after a change. Only a change to a file of tokens counts at once."
    )
    common = ServiceSettings.model_fields
    for title, kind in (("The agent", AgentSettings), ("The coordinator", CoordinatorSettings)):
        own = [name for name in kind.model_fields if name in kind.__annotations__]
        yield f"## {title}"
        yield _table({name: kind.model_fields[name] for name in own}, common)
    yield "## Both services"
    yield _table(
        {name: one for name, one in common.items() if name not in AgentSettings.__annotations__},
        common,
    )
    yield "## The commands"
    yield (
        "The table `[commands]`, at the end of the settings file, tells commands such as `tieline "
        "agent status` how to reach the service. On another machine, a file with only this table "
        "is enough."
    )
    yield table(["Key", "Meaning"], ([f"`{key}`", text] for key, text in OF_COMMANDS.items()))


def _table(fields: dict[str, FieldInfo], common: dict[str, FieldInfo]) -> str:
    rows = (
        [f"`{name}`", _default(one), one.description or common[name].description or ""]
        for name, one in fields.items()
    )
    return table(["Setting", "Default", "Meaning"], rows)


def _default(field: FieldInfo) -> str:
    return (
        "" if field.default_factory or field.default is None else f"`{json.dumps(field.default)}`"
    )
