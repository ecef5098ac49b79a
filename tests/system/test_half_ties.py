"""Operators whose own models end in half ties, each with its own agent."""

import numpy as np
import pytest

from tests.support import powsybl
from tests.support.harness import token
from tieline.messages.grid import Forecast
from tieline.messages.register import RegionEntry
from tieline_agent.model.demand import ANY_HOUR

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("powsybl"),
    pytest.mark.filterwarnings("ignore"),
]


def join(world, name):
    operator = world.operators[name]
    access = {"url": operator.url, "token": token(name, "coordinator")}
    return world.desk.add_region(
        RegionEntry(name=name, declared=operator.declared_ties(), **access)
    )


def test_two_models_schedule_together_as_the_merged_one_flows(bare):
    import pypowsybl

    bare.start_coordinator()
    for name, model, available_mw in (
        ("BE", powsybl.exporter(), {"BE plant": [300]}),
        ("NL", powsybl.importer(), {}),
    ):
        operator = bare.start_agent(name)
        operator.upload_network(powsybl.zipped(powsybl.files_of(model, "XIIDM")), "model.zip")
        operator.put_forecast(Forecast(horizon=ANY_HOUR, available_mw=available_mw))
        assert operator.status().ready
        assert len(join(bare, name).waiting) == (2 if name == "BE" else 0)
    run = bare.run()
    assert run.failure is None and list(run.schedule.flow_mw) == ["XBORDE10", "XBORDE11"]

    whole = powsybl.merged()
    for operator in bare.operators.values():
        for id, (mw,) in operator.dispatch(run.id).output_mw.items():
            whole.update_generators(id=id, target_p=mw)
    pypowsybl.loadflow.run_dc(whole)
    halves = whole.get_boundary_lines().filter(like="BSITE", axis=0).set_index("pairing_key")
    assert np.ravel(list(run.schedule.flow_mw.values())) == pytest.approx(halves.p.values, abs=0.01)
    assert halves.p.max() == pytest.approx(3**0.5 * 400 * 90 / 1000, abs=0.01)

    bare.operators["BE"].upload_border(b"id\nXBORDE10", "ties.csv")
    assert any(note.endswith("gives: XBORDE11") for note in bare.operators["BE"].status().notes)
    assert join(bare, "BE").waiting == [
        "tie XBORDE11: NL has one half, and no region has the other"
    ]
    assert bare.run().failure.regions == ["NL"]
