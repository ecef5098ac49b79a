"""The second opinion on a publication: the same limits, written again for OR-Tools."""
