"""The operator's folder: a backbone's authority, who is admitted, and a folder for each server."""

import hmac
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import msgspec
from cryptography.hazmat.primitives import serialization

from dtn import durable
from kit.node import files
from kit.node.backbone import configuration, permissions, subjects
from kit.node.backbone.configuration import Server
from kit.trust import certificates, json_files, keys
from kit.trust.backbone_authority import Issuer
from kit.trust.introductions import Party
from kit.words import Refusal

FORMAT = "tasuki-backbone"
VERSION = 1
REGISTER = "backbone.json"
AUTHORITY_KEY = "authority-key.pem"
LOOPBACK = ("127.0.0.1:4222", "127.0.0.1:4223", "127.0.0.1:4224")


class _Register(json_files.Header):
    servers: list[str]
    authority_pem: str
    secret: bytes
    parties: list[Party]


@dataclass(frozen=True)
class Backbone:
    folder: Path
    servers: list[Server]
    authority: certificates.Certificate
    secret: bytes  # from which consumers are named
    parties: list[Party]

    @property
    def fingerprint(self) -> str:
        return certificates.fingerprint(self.authority)

    @property
    def is_local(self) -> bool:
        return all(it.is_local for it in self.servers)

    def consumer(self, party: Party) -> str:
        digits = hmac.digest(self.secret, party.id.encode(), "sha256").hex()
        return subjects.consumer(party.id, digits[:32])

    def issuer(self) -> Issuer:
        with files.naming(path := self.folder / AUTHORITY_KEY):
            try:
                key = serialization.load_pem_private_key(path.read_bytes(), None)
            except (TypeError, ValueError) as error:
                raise Refusal("backbone.damaged") from error
            is_ours = key.public_key() == self.authority.public_key()
            if not (is_ours and isinstance(key, keys.SigningKey)):
                raise Refusal("backbone.damaged")
        return Issuer(key, self.authority)


def exists(folder: Path) -> bool:
    with files.naming(folder):
        return (folder / REGISTER).exists()


def init(folder: Path, addresses: Sequence[str] = LOOPBACK) -> Backbone:
    """It is made aside and then moved, so it is whole or absent."""
    servers = configuration.servers_at(addresses)
    # The key for routes is not kept: nobody can ever add a server.
    authority, of_routes = Issuer.generate("backbone"), Issuer.generate("routes")
    is_one = exists(folder)
    with files.naming(folder):
        if folder.exists() and any(folder.iterdir()):
            raise Refusal("backbone.exists" if is_one else "backbone.not_empty")
        durable.make_directory(parent := folder.resolve().parent)
        aside = Path(tempfile.mkdtemp(prefix=".backbone-", dir=parent))
        try:
            durable.write(aside / AUTHORITY_KEY, keys.to_pem(authority.key), 0o600)
            for server in servers:
                durable.make_directory(aside / server.name, 0o700)
                made = configuration.files_for(server, servers, authority, of_routes)
                for name, data in made.items():
                    mode = 0o600 if name == configuration.KEY else 0o644
                    durable.write(aside / server.name / name, data, mode)
            save(Backbone(aside, servers, authority.certificate, secrets.token_bytes(), []))
            durable.move(aside, folder.resolve())
        finally:
            shutil.rmtree(aside, ignore_errors=True)
    return load(folder)


def load(folder: Path) -> Backbone:
    if not exists(folder):
        raise Refusal("backbone.missing").about(folder)
    with files.naming(path := folder / REGISTER):
        try:
            header = msgspec.json.decode(data := path.read_bytes(), type=json_files.Header)
            if header.version > VERSION:
                raise Refusal("file.newer", version=header.version)
            register = msgspec.json.decode(data, type=_Register)
            authority = certificates.from_pem(register.authority_pem.encode())
            for party in register.parties:
                certificates.key_of(party.certificate)
        except (ValueError, RecursionError) as error:
            raise Refusal("backbone.damaged") from error
        servers = configuration.servers_at(register.servers)
    return Backbone(folder, servers, authority, register.secret, register.parties)


@contextmanager
def changing(folder: Path) -> Iterator[Backbone]:
    """As it stands once no other command is changing it."""
    load(folder)
    with files.alone_in(folder):
        yield load(folder)


def save(backbone: Backbone) -> None:
    """The register is last, so that a command which was cut short can be given again."""
    write_users(backbone)
    pem = certificates.to_pem(backbone.authority).decode()
    addresses = [it.address for it in backbone.servers]
    register = _Register(FORMAT, VERSION, addresses, pem, backbone.secret, backbone.parties)
    with files.naming(path := backbone.folder / REGISTER):
        durable.write(path, json_files.encode(register), 0o600)


def write_users(backbone: Backbone) -> None:
    users = permissions.users_file({it: backbone.consumer(it) for it in backbone.parties}).encode()
    for server in backbone.servers:
        with files.naming(path := backbone.folder / server.name / configuration.USERS):
            durable.make_directory(path.parent, 0o700)  # it may have been moved to its server
            if not path.exists() or path.read_bytes() != users:
                durable.write(path, users, 0o600)
