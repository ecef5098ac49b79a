"""What a region can exchange: answers for its own operator."""

from tieline_agent.security.region import SecurityRegion

__all__ = ["SecurityRegion"]
