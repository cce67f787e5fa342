"""Whether the server's folder, store and disk are in order: for pages, the API and the metrics."""

from contextlib import suppress

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from bench.errors import StoreLostError, StoreUnavailableError
from bench.service import troubles
from bench.service.troubles import Cause, Trouble
from bench.store.control import catalog
from bench.web.common.posts import lab_of
from bench.web.common.served_store import NoStoreYetError, ServedStore, Store

router = APIRouter(prefix="/api")


class NamedTrouble(BaseModel):
    cause: Cause
    message: str


class Health(BaseModel):
    ok: bool
    troubles: list[NamedTrouble] = Field(description="The root cause comes first.")


@router.get("/health")
def get_health(request: Request, store: Store) -> Health:
    """Whether the folder, the store and the disk are in order. It answers 200 also if not."""
    error = None
    try:
        with suppress(NoStoreYetError), store.read() as connection:
            catalog.count_ended(connection)
    except StoreUnavailableError as unavailable:
        error = unavailable
    found = troubles_of(request, error)
    return Health(ok=not found, troubles=named(found))


def named(found: list[Trouble]) -> list[NamedTrouble]:
    """Put troubles as the API gives them."""
    return [NamedTrouble(cause=each.cause, message=str(each)) for each in found]


def troubles_of(request: Request, error: StoreUnavailableError | None = None) -> list[Trouble]:
    """List what is wrong with this server. `error` is how a use of the store has just failed."""
    store: ServedStore = request.app.state.store
    found = []
    if lab := lab_of(request):
        found += troubles.of_service(lab)
    if store.path:
        found += troubles.full_disks(store.path.parent)
    if error:
        found = [each for each in found if each.cause != "service_failing"]  # it has the same cause
        found += _behind(error, store)
    return troubles.in_order(found)


def _behind(error: StoreUnavailableError, store: ServedStore) -> list[Trouble]:
    if not isinstance(error, StoreLostError):
        return [troubles.of_error("store_unavailable", str(error))]
    if store.path:
        return troubles.of_lost_file(store.path)
    return [troubles.of_error("store_lost", str(error))]
