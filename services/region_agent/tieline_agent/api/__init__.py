"""The agent's routes: one router for its operator, and one for the coordinator."""

from typing import Annotated

from fastapi import Depends, Request

from tieline_agent.agent import Agent


async def _agent(request: Request) -> Agent:
    agent: Agent = request.app.state.agent
    return agent


TheAgent = Annotated[Agent, Depends(_agent)]
