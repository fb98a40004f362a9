"""Who may use the API. Each token is a file that only its owner can read."""

import hmac
import os
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from wrsn_planner.model import InputError

FOLDER_NAME = "tokens"
OPERATOR, VIEWER = "operator", "viewer"
_SHORTEST = 20
_RANDOM_BYTES = 32
_OTHERS = 0o077


@dataclass(frozen=True, slots=True)
class Holder:
    name: str

    @property
    def may_order(self) -> bool:
        return self.name == OPERATOR or self.name.startswith(f"{OPERATOR}-")


class Tokens:
    def __init__(self, by_name: Mapping[str, str]) -> None:
        self._by_name = dict(by_name)
        self.operator, self.viewer = by_name[OPERATOR], by_name[VIEWER]

    @classmethod
    def fresh(cls) -> Self:
        """For one run, and kept nowhere."""
        return cls({name: secrets.token_hex(_RANDOM_BYTES) for name in (OPERATOR, VIEWER)})

    @classmethod
    def kept_in(cls, folder: Path) -> Self:
        """Every tokens/NAME.token there. The operator's and the viewer's are made if missing."""
        folder /= FOLDER_NAME
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name in (OPERATOR, VIEWER):
            if not (path := folder / f"{name}.token").exists():
                write_secret(path, secrets.token_hex(_RANDOM_BYTES))
        by_name = {path.stem: _read_secret(path) for path in sorted(folder.glob("*.token"))}
        if len(set(by_name.values())) < len(by_name):
            raise InputError(f"Two files in {folder} hold the same token. Give each its own.")
        return cls(by_name)

    def holder(self, token: bytes) -> Holder | None:
        """Every token is compared in full, so the time taken gives none of them away."""
        known = self._by_name.items()
        names = [name for name, own in known if hmac.compare_digest(own.encode(), token)]
        return Holder(names[0]) if names else None


def write_secret(path: Path, text: str) -> None:
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(f"{text}\n")
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _read_secret(path: Path) -> str:
    if path.stat().st_mode & _OTHERS:
        raise InputError(f"Other users have access to {path}. Run: chmod 600 {path}")
    token = path.read_bytes().strip()
    if not re.fullmatch(rb"[\w.~+/=-]{%d,512}" % _SHORTEST, token):
        raise InputError(
            f"{path} must hold one token of at least {_SHORTEST} letters and digits, such as "
            "`openssl rand -hex 32` prints."
        )
    return token.decode()
