"""Typed clients of the two services. Whatever goes wrong, they raise a TielineError."""
