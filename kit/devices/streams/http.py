"""A stream from a tuner server such as Mirakurun or mirakc, or a recording that is being served."""

import base64
import os
import socket
import ssl
import threading
from contextlib import closing, suppress
from dataclasses import replace
from http import HTTPStatus
from http.client import (
    HTTPConnection,
    HTTPException,
    HTTPResponse,
    HTTPSConnection,
    RemoteDisconnected,
)
from io import FileIO
from typing import IO
from urllib.parse import urljoin

from kit.devices.streams import addresses, local
from kit.devices.streams.addresses import Http
from kit.devices.streams.ends import Origin
from kit.words import Refusal, typed

_CONNECT_SECONDS = 5  # time for two lost SYNs
_CHUNK_BYTES = 2**16
_MOST_REDIRECTS = 3  # more than that on one host is a loop
_REDIRECTS = (301, 302, 303, 307, 308)
# Mirakurun gives a length of 0 to a live stream that ends before its first packet.
_TUNER_HEADER = "X-Mirakurun-Tuner-User-ID"
_STATUS_HINTS = {
    401: "stream.http_forbidden",
    403: "stream.http_forbidden",
    404: "stream.http_not_found",  # mirakc also says this when it has no tuner free
    408: "stream.http_no_signal",  # mirakc
    503: "stream.http_no_tuner",
}


class Download:
    """A timeout would make http.client lose its place, so a thread reads with none, into a pipe."""

    def __init__(self, address: Http) -> None:
        self.origin: Origin = "live"
        self.size: int | None = None
        self._host = address.host
        self._failure: Exception | None = None
        self._socket: socket.socket | None = None
        self._is_closed = False
        ours, theirs = os.pipe()
        self._body = local.Reader(FileIO(ours, "r"))
        threading.Thread(target=self._run, args=[address, theirs], daemon=True).start()

    def read(self, seconds: float) -> bytes | None:
        data = self._body.read(seconds)
        if data is None and self._failure:
            raise self._failure
        return data

    def close(self) -> None:
        self._is_closed = True
        self._body.close()
        if self._socket:
            with suppress(OSError):  # beneath any TLS, whose state is the thread's
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def _run(self, address: Http, pipe: int) -> None:
        with suppress(BrokenPipeError), os.fdopen(pipe, "wb") as body:
            try:
                self._follow(address, body)
            except Exception as error:  # anything lost here would look like a clean end
                self._failure = _explained(error, self._host)

    def _follow(self, address: Http, body: IO[bytes]) -> None:
        for _ in range(1 + _MOST_REDIRECTS):
            with closing(_connection(address)) as connection:
                connection.connect()
                connection.sock.settimeout(None)
                self._socket = connection.sock
                if self._is_closed:
                    return
                connection.request("GET", address.target, headers=_headers(address))
                with connection.getresponse() as response:
                    location = response.getheader("Location", "")
                    if response.status not in _REDIRECTS or not location:
                        self._copy(response, body)
                        return
            address = _redirected(address, location)
        raise Refusal("stream.http_redirect", host=self._host, location=addresses.shown(location))

    def _copy(self, response: HTTPResponse, body: IO[bytes]) -> None:
        if response.status != HTTPStatus.OK:
            key = _STATUS_HINTS.get(response.status, "stream.http_status")
            raise Refusal(key, host=self._host, status=response.status)
        if response.length or (response.length == 0 and _TUNER_HEADER not in response.headers):
            self.origin, self.size = "recording", response.length
        while data := response.read1(_CHUNK_BYTES):
            body.write(data)
            body.flush()
        if response.length:
            raise Refusal("stream.http_broken", host=self._host)


def _connection(address: Http) -> HTTPConnection:
    kind = HTTPSConnection if address.is_secure else HTTPConnection
    return kind(address.host, address.port, timeout=_CONNECT_SECONDS)


def _headers(address: Http) -> dict[str, str]:
    headers = {"User-Agent": "Tasuki"}  # a tuner server lists its users by this
    if address.login:
        headers["Authorization"] = f"Basic {base64.b64encode(address.login).decode()}"
    return headers


def _redirected(address: Http, location: str) -> Http:
    host = f"[{address.host}]" if ":" in address.host else address.host
    here = f"{'https' if address.is_secure else 'http'}://{host}:{address.port}{address.target}"
    with suppress(Refusal, ValueError):
        there = addresses.http(urljoin(here, location))
        if there.host == address.host and (there.is_secure or not address.is_secure):
            return replace(there, login=address.login)
    raise Refusal("stream.http_redirect", host=address.host, location=addresses.shown(location))


def _explained(error: Exception, host: str) -> Exception:
    match error:
        case socket.gaierror():
            return Refusal("stream.unknown_host", host=host)
        case ssl.SSLCertVerificationError():
            return Refusal("stream.http_certificate", host=host, detail=error.verify_message)
        case RemoteDisconnected():  # Mirakurun, to a barred address or after 15 s with no packet
            return Refusal("stream.http_unanswered", host=host)
        case HTTPException() | ConnectionResetError():
            return Refusal("stream.http_broken", host=host)
        case OSError():
            detail = typed.printable(error.strerror or str(error))
            return Refusal("stream.http_unreachable", host=host, detail=detail)
    return error
