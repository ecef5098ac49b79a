from tests.services.conftest import search_once, searches  # noqa: F401
