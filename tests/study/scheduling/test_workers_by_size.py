"""The command's agents share the cores by the size of their searches."""

from types import SimpleNamespace

import pytest

from tieline_study.scheduling import services


def workers(units, given=None):
    regions = {
        name: SimpleNamespace(
            network=SimpleNamespace(storage=[], units=[0] * count), border=SimpleNamespace(ties=[])
        )
        for name, count in enumerate(units)
    }
    settings = services.agent_settings(len(units), None, given)
    shares = services.by_size(settings, SimpleNamespace(regions=regions), given)
    return [one.workers for one in shares.values()]


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr(services, "usable_cores", lambda: 8)


def test_a_large_region_gets_the_cores_that_small_ones_cannot_use():
    assert workers([600, 200, 5]) == [6, 2, 1]
    assert workers([20, 20]) == [1, 1]


def test_an_option_or_a_variable_holds_for_all(monkeypatch):
    assert workers([600, 5], given=3) == [3, 3]
    monkeypatch.setenv("TIELINE_AGENT_WORKERS", "2")
    assert workers([600, 5]) == [2, 2]
