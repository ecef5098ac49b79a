"""Who may call which route. A route that says nothing is closed to everybody."""

from dataclasses import dataclass
from typing import Any

from fastapi import Depends, Request

from tieline.errors import ForbiddenError
from tieline.messages.access import Role


@dataclass(frozen=True)
class Caller:
    """The holder of a token. Only the role `region` has a region."""

    name: str
    role: Role
    region: str | None = None


@dataclass(frozen=True)
class Allowed:
    """A route's roles, or None for anybody. The guard reads them before the body is received."""

    roles: tuple[Role, ...] | None

    async def __call__(self, request: Request) -> Caller | None:
        caller: Caller | None = getattr(request.state, "caller", None)
        self.require(caller)
        return caller

    def require(self, caller: Caller | None) -> None:
        if self.roles is not None and (caller is None or caller.role not in self.roles):
            who = f"the role {' or '.join(self.roles)}" if self.roles else "no role"
            raise ForbiddenError(f"this route is for {who}")


def allow(*roles: Role) -> Any:
    """A dependency that admits these roles and gives the Caller. Several admit what all admit."""
    return Depends(Allowed(roles))


def public() -> Any:
    """A dependency that opens a route to callers without a token."""
    return Depends(Allowed(None))
