"""Which files a result came from."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from cellguard.files import StrPath, file_errors


class InputFile(NamedTuple):
    """`role` is what the file was, such as "cell". A pipe has no `sha256`: it is read only once."""

    role: str
    path: str
    sha256: str | None


def fingerprint(role: str, path: StrPath) -> InputFile:
    """The SHA-256 of a file, as `sha256sum` gives it."""
    if not Path(path).is_file():
        return InputFile(role, str(path), None)
    with file_errors(path), Path(path).open("rb") as file:
        return InputFile(role, str(path), hashlib.file_digest(file, "sha256").hexdigest())
