"""What a region can exchange: answers for its own operator."""

from tieline_agent.capability.region import SecurityRegion

__all__ = ["SecurityRegion"]
