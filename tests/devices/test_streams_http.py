import socket
import ssl
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from kit.devices import streams
from kit.words import Refusal
from tests import needs
from tests.command import eventually

CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"


class Server(ExitStack):
    """The test plays the tuner server, so that it chooses where each pause falls."""

    def __init__(self):
        super().__init__()
        self.listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.listener.settimeout(60)
        self.place = f"127.0.0.1:{self.listener.getsockname()[1]}"

    def source(self, url="http://{}/stream"):
        return self.enter_context(closing(streams.open_source(url.format(self.place), Path())))

    def caller(self, tls=None):
        caller = self.enter_context(self.listener.accept()[0])
        caller.settimeout(60)
        if tls:
            caller = self.enter_context(tls.wrap_socket(caller, server_side=True))
        self.request = caller.recv(9999).decode()
        return caller

    def answer(self, response, tls=None):
        with self.caller(tls) as caller:
            caller.sendall(response)


@pytest.fixture
def server():
    with Server() as server:
        yield server


def rest(source):
    return b"".join(iter(lambda: source.read(1), None))


def redirect(location):
    return f"HTTP/1.1 302 Found\r\nLocation: {location}\r\n\r\n".encode()


def test_a_chunked_stream_survives_a_timeout_after_every_byte(server):
    source, caller, heard = server.source(), server.caller(), b""
    for byte in CHUNKED + b"a\r\n0123456789\r\n3;x=y\r\n\r\n0\r\n":
        heard += source.read(0.001)
        caller.sendall(bytes([byte]))
    caller.sendall(b"0\r\n\r\n")
    assert (heard + rest(source), source.origin) == (b"0123456789\r\n0", "live")


@pytest.mark.parametrize("head", [CHUNKED + b"ffff\r\n", b"HTTP/1.0 200 OK\r\n\r\n"])
def test_what_has_come_is_given_without_waiting_for_more(server, head):
    source = server.source()
    server.caller().sendall(head + b"G")
    assert eventually(lambda: source.read(1)) == b"G"


@pytest.mark.parametrize("said", [b"", CHUNKED + b"1\r\nG"])
def test_closing_hangs_up_on_a_silent_server_so_that_its_tuner_is_free(server, said):
    source, caller = server.source(), server.caller()
    caller.sendall(said)
    assert source.read(60 if said else 0.01) == said[-1:]
    source.close()
    assert caller.recv(1) == b""


def test_an_answer_with_a_length_is_a_recording(server):
    source = server.source()
    server.caller().sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nGGGG")
    assert (rest(source), source.origin, source.size) == (b"GGGG", "recording", 4)


@pytest.mark.parametrize(
    ("header", "origin"), [(b"", "recording"), (b"X-Mirakurun-Tuner-User-ID: a:1\r\n", "live")]
)
def test_a_tuner_that_is_taken_away_before_its_first_packet_is_no_empty_recording(
    server, header, origin
):
    source = server.source()
    server.answer(b"HTTP/1.1 200 OK\r\n%bContent-Length: 0\r\n\r\n" % header)
    assert (rest(source), source.origin) == (b"", origin)


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (b"HTTP/1.1 404 Not Found\r\n\r\n", "404.*channel"),
        (b"HTTP/1.1 503 Tuner Resource Unavailable\r\n\r\n", "503: no tuner"),
        (b"HTTP/1.1 401 Unauthorized\r\n\r\n", "401.*password"),
        (b"HTTP/1.1 500 Oops\r\n\r\n", "status 500"),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nGGGG", "cut short"),
        (CHUNKED + b"9\r\nGGGG", "cut short"),
        (b"", "without answering.*allows this machine's address.*signal"),
        (b"HTTP/1.1 408 Request Timeout\r\n\r\n", "408.*signal"),
        (b"SSH-2.0\r\n", "not HTTP"),
        (redirect("http://127.0.0.2:1/stream"), "127.0.0.2.*not followed"),
    ],
)
def test_a_bad_answer_is_refused_with_its_cause(server, response, cause):
    source = server.source()
    server.answer(response)
    with pytest.raises(Refusal, match=cause):
        rest(source)


def test_a_server_that_is_not_running_is_named(server):
    server.listener.close()
    with pytest.raises(Refusal, match=r"127\.0\.0\.1 cannot be reached"):
        rest(server.source())


def test_the_login_follows_a_redirect_on_the_same_host_and_no_proxy_is_used(server, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://{server.place}")
    monkeypatch.setenv("no_proxy", "")
    source = server.source("http://hq:p%40ss@{}/局/stream?decode=0")
    server.answer(redirect("live"))
    assert server.request.startswith("GET /%E5%B1%80/stream?decode=0 ")
    server.answer(CHUNKED + b"1\r\nG\r\n0\r\n\r\n")
    assert server.request.startswith("GET /%E5%B1%80/live ")
    assert "Authorization: Basic aHE6cEBzcw==\r\n" in server.request
    assert rest(source) == b"G"


def test_a_loop_of_redirects_is_left(server):
    source = server.source()
    for _ in range(4):
        server.answer(redirect("/stream"))
    with pytest.raises(Refusal, match="not followed"):
        rest(source)


def test_https_needs_a_trusted_certificate_and_never_falls_back(server, tmp_path, monkeypatch):
    needs.program("openssl", "openssl")
    make = "openssl req -x509 -newkey ed25519 -nodes -keyout key -out cert -subj /CN=tuner"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*make.split(), *names], cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert", tmp_path / "key")

    source = server.source("https://{}/")
    with pytest.raises(OSError):
        server.caller(tls)
    with pytest.raises(Refusal, match="not trusted"):
        rest(source)

    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert"))
    source, caller = server.source("https://{}/"), server.caller(tls)
    caller.sendall(CHUNKED + b"1\r\nG")
    assert source.read(60) == b"G"
    source.close()
    assert caller.recv(1) == b""

    source = server.source("https://{}/")
    server.answer(redirect(f"http://{server.place}/"), tls)
    with pytest.raises(Refusal, match="not followed"):
        rest(source)
