"""The grouped method: ties aggregated into groups, and the region as polytopes in (P̃, z)."""
