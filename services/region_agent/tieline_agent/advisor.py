"""Answers the operator's questions about its region from the stored inputs. Nothing is kept."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread

from tieline.errors import InputError
from tieline.messages.security import Question, Shape, ShapeQuestion
from tieline.service.database import Database
from tieline_agent.capability import SecurityRegion
from tieline_agent.method.tasks import Mapper
from tieline_agent.store.inputs import InputStore
from tieline_agent.store.register import latest_ties

Answer = TypeVar("Answer")

QUESTIONS_AT_ONCE = 4
"""Further ones wait without a thread, so that questions cannot crowd out a run."""


class Advisor:
    def __init__(self, database: Database, effort: float, mapper: Mapper) -> None:
        self._database, self._effort, self._mapper = database, effort, mapper
        self._inputs, self._threads = InputStore(database), CapacityLimiter(QUESTIONS_AT_ONCE)

    async def ask(self, question: Question, answer: Callable[[SecurityRegion], Answer]) -> Answer:
        return await to_thread.run_sync(
            lambda: answer(self._region(question)), limiter=self._threads
        )

    async def shape(self, question: ShapeQuestion) -> Shape:
        options = question.levels, self._effort, self._mapper
        return await self.ask(question, lambda region: region.shape(*options))

    def _region(self, question: Question) -> SecurityRegion:
        horizon = question.horizon or next(iter(self._inputs.horizons()), None)
        if horizon is None:
            raise InputError.at("forecasts", "not uploaded")
        inputs = self._inputs.snapshot(horizon)
        ties = question.ties
        if ties is None:
            ties = latest_ties(self._database) if inputs.border.ties else []
        documents = inputs.network, inputs.border, inputs.forecast
        return SecurityRegion(*documents, ties, inputs.outages, inputs.contingencies)
