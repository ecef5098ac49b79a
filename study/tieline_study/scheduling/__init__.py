"""Schedule a case: through the agents and the coordinator, or centrally."""
