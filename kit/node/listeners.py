"""Opening a port, and what to tell a user when that fails."""

import errno
import os
import socket

from kit.words import Refusal


def bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except TypeError as error:  # not a name that any host could have
        raise socket.gaierror(socket.EAI_NONAME, str(error)) from error


def explain(error: OSError, address: str, option: str) -> Refusal:
    if error.errno == errno.EADDRINUSE:
        return Refusal("web.in_use", address=address, option=option)
    detail = os.strerror(error.errno) if error.errno and error.errno > 0 else error
    return Refusal("web.cannot_listen", address=address, detail=detail, option=option)
