"""Tools for studies, which see a whole system as no operator does."""
