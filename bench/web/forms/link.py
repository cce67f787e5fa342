"""The route by which a form asks, before it is sent, whether it would arrive."""

from fastapi import APIRouter
from fastapi.responses import Response

router = APIRouter(include_in_schema=False)


@router.head("/link")
async def answer_probe() -> Response:
    """Says nothing: the guard has answered 401 already if the sign-in has expired."""
    return Response(status_code=204)
