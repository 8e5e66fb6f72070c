"""A short digest of settings, by which a refresh notices that they have changed."""

import json
from hashlib import sha256

from pydantic import BaseModel


def _plain(value: object) -> object:
    return value.model_dump() if isinstance(value, BaseModel) else str(value)


def fingerprint(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True, default=_plain).encode()).hexdigest()[:16]
