"""What a phone has typed into a form."""

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request


async def typed(request: Request, most_fields: int) -> dict[str, str]:
    """Nothing, if it is cut short or malformed."""
    try:
        async with request.form(max_files=0, max_fields=most_fields) as form:
            return {name: it for name, it in form.items() if isinstance(it, str)}
    except (ClientDisconnect, HTTPException, ValueError):
        return {}
