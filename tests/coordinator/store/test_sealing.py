"""The coordinator's tokens for agents, encrypted in its database."""

import pytest
from sqlalchemy import create_engine, text

from tests.support import grids
from tests.support.harness import World, token
from tieline.errors import ConflictError, InputError
from tieline.messages.access import Grant
from tieline.tokens import new_token

PRESENTED = [token(name, "coordinator") for name in grids.NAMES]


def all_that_is_stored(url, folder):
    engine = create_engine(url)
    with engine.connect() as connection:
        rows = " ".join(connection.scalars(text("SELECT token FROM agent_tokens")))
    engine.dispose()
    return rows + "".join(path.read_text("latin-1") for path in folder.glob("*.db*"))


def test_a_key_encrypts_old_and_new_tokens_and_can_be_changed(new_url, tmp_path):
    url, keys, (first, second) = new_url(), tmp_path / "keys", (new_token(), new_token())
    with World(tmp_path) as world:

        def restart(*lines):
            world.servers["coordinator"].stop()
            keys.write_text("\n".join(lines))
            world.start_coordinator(database_url=url, token_key_file=keys if lines else None)

        for name in grids.NAMES:
            world.start_loaded(name)
        world.start_coordinator(database_url=url)
        world.register()
        assert PRESENTED[0] in all_that_is_stored(url, tmp_path)
        restart(first)
        world.desk.put_agent_token("north", PRESENTED[0])
        assert not any(one in all_that_is_stored(url, tmp_path) for one in PRESENTED)
        with pytest.raises(ConflictError, match="another use"):
            world.desk.put_token("spy", Grant(role="admin", token=PRESENTED[1]))

        for lines, told in [((), "give a file with the key"), ((second,), "none of this file's")]:
            with pytest.raises(InputError, match=told):
                restart(*lines)
        restart(f"{second}  # the new one", first)
        restart(second)
        assert world.run().state == "completed"


@pytest.mark.parametrize(
    ("content", "told"),
    [(None, "cannot read the file"), ("# none\n", "holds no key"), ("\nhunter2", "line 2: a key")],
)
def test_an_unusable_key_file_is_explained(content, told, tmp_path):
    if content is not None:
        (tmp_path / "keys").write_text(content)
    with World(tmp_path) as world, pytest.raises(InputError, match=told) as error:
        world.start_coordinator(token_key_file=tmp_path / "keys")
    assert "hunter2" not in str(error.value)
