"""CURVE keys on disk, and the rights that they carry.

keys/guard.key                 the guard's public key: every client needs it
keys/guard.key_secret          stays on the guard's machine
keys/conductor.key             likewise for the conductor; without them it uses the guard's
keys/conductor.key_secret
keys/RIGHT/NAME.key            on the guard's machine: NAME has RIGHT
keys/RIGHT/NAME.key_secret     goes to NAME's machine
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import zmq
import zmq.auth
from zmq.utils import z85

from cellguard.errors import InputError
from cellguard.files import StrPath, file_errors

Right = Literal["poses", "listen", "reset"]
RIGHTS: tuple[Right, ...] = ("poses", "listen", "reset")

Identity = Literal["guard", "conductor"]

# Names the key to use where a machine holds several.
KEY_VARIABLE = "CELLGUARD_KEY"


@dataclass(frozen=True)
class Holder:
    name: str
    rights: frozenset[Right]


def create_key(folder: Path, name: str) -> bool:
    """Write a key pair, unless one of that name is there. Only its owner can read the secret."""
    if any((folder / f"{name}{suffix}").exists() for suffix in (".key", ".key_secret")):
        return False
    with file_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.key_secret").touch(mode=0o600, exist_ok=False)
        zmq.auth.create_certificates(folder, name)
    return True


def holders(keys: StrPath) -> dict[str, Holder]:
    """Who has which rights, by public key."""
    found: dict[str, Holder] = {}
    for right in RIGHTS:
        for path in sorted(Path(keys, right).glob("*.key")):
            public = _load(path)[0].decode()
            known = found.get(public, Holder(path.stem, frozenset()))
            found[public] = Holder(known.name, known.rights | {right})
    return found


def secure_server(socket: zmq.Socket[bytes], keys: StrPath, identity: Identity) -> None:
    pair = _load_pair(_server_key(keys, identity).with_suffix(".key_secret"))
    socket.curve_publickey, socket.curve_secretkey = pair
    socket.curve_server = True


def secure_client(
    socket: zmq.Socket[bytes], keys: StrPath, rights: Sequence[Right], server: Identity = "guard"
) -> None:
    """Present the first secret key that has one of `rights`, in their order."""
    name = os.environ.get(KEY_VARIABLE)
    socket.curve_serverkey = _load(_server_key(keys, server))[0]
    for right in rights:
        for path in sorted(Path(keys, right).glob("*.key_secret")):
            if not name or path.stem == name:
                socket.curve_publickey, socket.curve_secretkey = _load_pair(path)
                return
    wanted = " or ".join(f"{right}/{name or 'NAME'}.key_secret" for right in rights)
    problem = f"no key with the right for this: expected {wanted}"
    raise InputError(f"{problem}; copy one from where `cellguard keygen` made it", file=keys)


def _server_key(keys: StrPath, identity: Identity) -> Path:
    own = Path(keys, f"{identity}.key")
    return (
        own if own.exists() or own.with_suffix(".key_secret").exists() else own.with_stem("guard")
    )


def _load_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _load(path)
    if secret is None:
        raise InputError("holds no secret key", file=path)
    return public, secret


def _load(path: Path) -> tuple[bytes, bytes | None]:
    if not path.is_file():
        raise InputError("no such key; `cellguard keygen` makes keys", file=path)
    try:
        with file_errors(path):
            pair = zmq.auth.load_certificate(path)
        if all(key is None or len(z85.decode(key)) == 32 for key in pair):
            return pair
    except InputError:
        raise
    except (ValueError, KeyError):
        pass
    raise InputError("not a ZeroMQ CURVE certificate", file=path)
