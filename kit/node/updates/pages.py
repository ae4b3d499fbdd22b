"""Whether a running node serves its pages: the proof that a release has started."""

import http.client
from contextlib import closing

from kit.words import Refusal

_PAGES = ("/signage", "/")
_PATIENCE_SECONDS = 30
_ON_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def require(host: str, port: int) -> None:
    for page in _PAGES:
        caller = http.client.HTTPConnection(_ON_LOOPBACK.get(host, host), port, _PATIENCE_SECONDS)
        try:
            with closing(caller):
                caller.request("GET", page)
                answer = caller.getresponse()
                answer.read()
        except (OSError, http.client.HTTPException) as error:
            raise Refusal("update.no_page", page=page, detail=error) from error
        if answer.status != http.HTTPStatus.OK:
            raise Refusal("update.no_page", page=page, detail=answer.status)
