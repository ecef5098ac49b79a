"""The route to what the regions published."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from tieline.errors import ForbiddenError
from tieline.messages.base import Name
from tieline.messages.page import Page
from tieline.messages.stored import StoredPublication
from tieline.service.routing import Offset
from tieline.service.versioning import version_of
from tieline.versions import FIRST_VERSION
from tieline_coordinator.api import Reader
from tieline_coordinator.store.publications import PublicationStore

router = APIRouter(prefix="/v1", tags=["runs"])


@router.get("/runs/{run_id}/publications", response_model=Page[StoredPublication])
def list_publications(
    request: Request,
    caller: Reader,
    run_id: Name,
    region: Annotated[Name | None, Query(description="Only this region's.")] = None,
    period: Annotated[int | None, Query(ge=0, description="Only this one, counted from 0.")] = None,
    limit: Annotated[int, Query(ge=1, le=100, description="The most items to return.")] = 10,
    offset: Offset = 0,
) -> Response:
    """The vertices that a run collected, by region and exchange. A region gets only its own."""
    if caller.role == "region":
        if region not in (None, caller.region):
            raise ForbiddenError("a region's token reaches only that region's publications")
        region = caller.region or ""
    store: PublicationStore = request.app.state.publications
    page = store.page(run_id, region, period, limit, offset, version_of(request) > FIRST_VERSION)
    return Response(page.model_dump_json(), media_type="application/json")
