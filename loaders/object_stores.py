"""Files in object storage, through fsspec. Its drivers find their credentials, which never pass through here."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError, OptionError

PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
_ADDRESS = re.compile(r"(?P<protocol>[A-Za-z][A-Za-z0-9+]+)://(?P<rest>.*)", re.DOTALL)


def is_address(text: object) -> bool:
    return isinstance(text, str) and bool(_ADDRESS.fullmatch(text))


@dataclass(frozen=True)
class Address:
    """A folder or a file in a store, such as s3://bucket/ticks."""

    protocol: str
    path: str

    @classmethod
    def parse(cls, text: str) -> "Address":
        protocol, path = text.split("://", 1)
        if "?" in path or re.match("[^@]*:[^@]*@", path):
            raise OptionError(
                f"the {protocol}:// address seems to hold credentials, which would be stored with it: "
                "leave them out, and set them in the environment or in the store's own configuration"
            )
        return cls(protocol.lower(), path.rstrip("/"))

    def __str__(self) -> str:
        return f"{self.protocol}://{self.path}"

    def __truediv__(self, name: object) -> "Address":
        return Address(self.protocol, f"{self.path}/{name}")

    def file_system(self) -> Any:
        try:
            import fsspec  # type: ignore[import-untyped, unused-ignore]

            driver = fsspec.get_filesystem_class(self.protocol)
        except ImportError:
            needed = "'quantail[s3]'" if self.protocol.startswith("s3") else f"fsspec and its {self.protocol} driver"
            raise FileError(f"reading {self.protocol}:// needs: pip install {needed}") from None
        except ValueError:
            raise FileError(f"{self.protocol}:// is no known kind of store") from None
        return driver(use_listings_cache=False, **driver._get_kwargs_from_urls(str(self)))

    def open(self, mode: str) -> Any:
        return self.file_system().open(str(self), mode)

    def register(self, con: DuckDBPyConnection) -> None:
        store = self.file_system()
        name = store.protocol if isinstance(store.protocol, str) else store.protocol[0]
        if not con.filesystem_is_registered(name):
            con.register_filesystem(store)


Location = Path | Address


class StoredObject(NamedTuple):
    path: str  # From the folder that was listed.
    size: int
    etag: str  # Changes with the content: the store's own tag, or else the time of writing.


def list_parquet(folder: Address) -> list[StoredObject]:
    """One listing, and no request for each file."""
    from quantail.loaders.archives import is_clutter

    store = folder.file_system()
    prefix = store._strip_protocol(str(folder)).rstrip("/") + "/"
    found = {
        name.removeprefix(prefix): info
        for name, info in store.find(str(folder), detail=True).items()
        if name.startswith(prefix)
    }
    return [
        StoredObject(name, info["size"], _etag(info))
        for name, info in sorted(found.items())
        if name.lower().endswith(PARQUET_SUFFIXES) and not is_clutter(PurePosixPath(name), ())
    ]


def _etag(info: dict[str, Any]) -> str:
    keys = ("ETag", "etag", "md5Hash", "LastModified", "last_modified", "updated", "mtime", "created")
    value = next((info[key] for key in keys if info.get(key)), "")
    return value.isoformat() if isinstance(value, datetime) else str(value).strip('"')
