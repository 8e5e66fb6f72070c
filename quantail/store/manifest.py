"""The manifest: the list of everything that one commit holds. Renaming it into place is the commit."""

import json
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AliasChoices, BaseModel, Field

from quantail.core.errors import WarehouseError
from quantail.core.files import checksum, flush, write_atomically
from quantail.loaders.object_stores import Address, is_address
from quantail.loaders.schema import Kind
from quantail.store.folder import COMMITS, FORMAT, check_format

# MIGRATIONS[n] turns the JSON of a format-n manifest into format n + 1.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}


def _or_released_key(key: str, released: str) -> Any:
    return Field(validation_alias=AliasChoices(key, released))


class StoredFile(BaseModel):
    """An immutable file, by its path from the warehouse's root."""

    path: str
    size: int
    crc32: int

    @classmethod
    def seal(cls, root: Path, path: Path, **fields: Any) -> Self:
        flush(path)
        return cls(path=path.relative_to(root).as_posix(), size=path.stat().st_size, crc32=checksum(path), **fields)

    def has_its_size(self, root: Path) -> bool:
        return (root / self.path).is_file() and (root / self.path).stat().st_size == self.size

    def is_intact(self, root: Path) -> bool:
        return self.has_its_size(root) and checksum(root / self.path) == self.crc32


class ResultFile(StoredFile):
    """The ranges let a refresh pass over files that cannot hold the rows it wants."""

    rows: int
    first_symbol: str
    last_symbol: str
    first_date: date
    last_date: date
    # A file that an earlier release wrote may lack a column.
    version: str = "1"


class TickFile(StoredFile):
    # Names the file's set of columns. Those of the first release have no name, and lack some.
    version: str = ""


class LakeFile(BaseModel):
    path: str
    size: int
    modified_ns: int
    # Changes at every write, even one that restores the size and time. Earlier releases stored neither of these.
    revision: str = ""
    crc32: int | None = None
    # In object storage this stands for the time and the checksum.
    etag: str = ""

    @classmethod
    def of(cls, root: Path, path: Path) -> Self:
        status = path.stat()
        name = path.relative_to(root).as_posix()
        return cls(path=name, size=status.st_size, modified_ns=status.st_mtime_ns, revision=str(status.st_ctime_ns))

    def with_checksum(self, root: Path) -> Self:
        return self.model_copy(update={"crc32": checksum(root / self.path)})

    def matches(self, found: Self) -> bool:
        checksums = {self.crc32, found.crc32} - {None}
        return (self.size, self.modified_ns, self.etag) == (found.size, found.modified_ns, found.etag) and len(
            checksums
        ) < 2

    def is_as_read(self, root: Path, verify: bool = False) -> bool:
        if not (root / self.path).is_file():
            return False
        found = self.of(root, root / self.path)
        return self.matches(found.with_checksum(root) if verify else found)


class Lake(BaseModel):
    root: str
    template: str
    # The columns that every file must have, and how the first ones stored them.
    columns: list[str]
    shape: str
    files: dict[int, LakeFile] = {}
    next_file: int = 0

    @property
    def location(self) -> Path | Address:
        return Address.parse(self.root) if is_address(self.root) else Path(self.root)


class Roll(BaseModel):
    symbol: str
    date: date
    from_contract: str
    to_contract: str
    reason: str
    previous_close: float | None


class Load(BaseModel):
    load_id: int
    file: str
    hash: str
    content: str = ""
    options: dict[str, Any]
    format: str
    kind: Kind
    rows: int = 0
    loaded_at: datetime
    replace: bool = False
    simulated: bool = False
    first_symbol: str = ""
    last_symbol: str = ""
    first_us: int = 0
    last_us: int = 0
    ticks: list[TickFile] = []
    coverage: StoredFile | None = None
    # Small loads share their files. One record then stands for them all, under the last one's id, and this lists them.
    members: StoredFile | None = None
    set_aside: StoredFile | None = None
    set_aside_rows: int = 0
    lake: Lake | None = None
    has_contracts: bool = False
    # A continuous futures series is built from the loads that have its contracts.
    series_of: str | None = None
    rolls: list[Roll] = []
    # What `unload` brings back: earlier readings of the same file, and the symbols' settings.
    displaced: list["Load"] = []
    settings_before: dict[str, dict[str, Any]] = {}

    def with_displaced(self) -> Iterator["Load"]:
        yield self
        for other in self.displaced:
            yield from other.with_displaced()

    def stored_files(self) -> Iterator[StoredFile]:
        for load in self.with_displaced():
            yield from filter(None, (*load.ticks, load.coverage, load.members, load.set_aside))


class SymbolState(BaseModel):
    """What is loaded of a symbol, and from what its stored results were computed."""

    kinds: list[Kind] = []
    first_us: int = 0
    last_us: int = 0
    stale_from_us: int | None = None
    fingerprints: Annotated[dict[str, str], _or_released_key("fingerprints", "recipes")] = {}
    dated_fingerprints: Annotated[
        dict[str, dict[date, str]], _or_released_key("dated_fingerprints", "dated_recipes")
    ] = {}
    calendar: str | None = None
    source: Kind | Literal["portfolio"] | None = None
    # A portfolio has no ticks, but the symbols that its value depends on.
    members: list[str] = []
    model: str | None = None
    models: list[str] = []
    # Symbols that an earlier release stored keep the event model that they had.
    default_event_model: Literal["adaptive", "paper"] = "paper"
    simulated: bool = False
    error: str | None = None

    def mark_stale(self, from_us: int) -> None:
        self.stale_from_us = from_us if self.stale_from_us is None else min(self.stale_from_us, from_us)


class RefreshRecord(BaseModel):
    started_at: datetime
    seconds: float
    full: bool
    symbols: int
    symbol_days: int
    failed: dict[str, str]
    stage_seconds: dict[str, float]


class Manifest(BaseModel):
    format: int = FORMAT
    number: int = 0
    committed_at: datetime | None = None
    settings: str = ""
    actions: str = ""
    announcements: str = ""
    loads: list[Load] = []
    next_load_id: int = 1
    # Each futures contract's root, and for each root the time from which its continuous series must be rebuilt.
    contracts: dict[str, str] = {}
    stale_series: dict[str, int] = {}
    symbols: dict[str, SymbolState] = {}
    results: dict[str, list[ResultFile]] = {}
    results_id: str = ""
    results_version: Annotated[str, _or_released_key("results_version", "results_recipe")] = ""
    calendars: StoredFile | None = None
    calendars_fingerprint: Annotated[str, _or_released_key("calendars_fingerprint", "calendars_recipe")] = ""
    calendars_extent: str = ""
    levels: list[float] = []
    min_history: int = 0
    refreshes: list[RefreshRecord] = []
    unread_files: list[str] = []
    # The commit that the last refresh made, and the schema that it had.
    refreshed_commit: tuple[int, str] | None = None
    retired: dict[str, datetime] = {}

    def stored_files(self) -> Iterator[StoredFile]:
        for load in self.loads:
            yield from load.stored_files()
        for files in self.results.values():
            yield from files
        if self.calendars:
            yield self.calendars


def commit_paths(root: Path) -> list[Path]:
    return sorted((root / COMMITS).glob("[0-9]*.json"))


def _commit_path(root: Path, number: int) -> Path:
    return root / COMMITS / f"{number:010d}.json"


def read_manifest(root: Path, number: int | None = None) -> Manifest:
    """The commit with this number if it is still kept, and otherwise the last."""
    paths = commit_paths(root)
    if not paths:
        raise WarehouseError(f"{root} is not a warehouse: `quantail load` or `quantail run` makes one")
    path = _commit_path(root, number) if number and _commit_path(root, number) in paths else paths[-1]
    try:
        data = json.loads(path.read_bytes())
        check_format(root, data["format"])
        for version in range(data["format"], FORMAT):
            data = MIGRATIONS[version](data) | {"format": version + 1}
        return Manifest.model_validate(data)
    except (ValueError, KeyError, TypeError):
        raise WarehouseError(f"{path} is damaged: restore it, or delete it to go back one commit") from None


def commit(root: Path, manifest: Manifest, files_before: set[str]) -> None:
    """Make `manifest` the warehouse's state. Files that it drops are retired, not yet deleted."""
    manifest.number += 1
    manifest.committed_at = now = datetime.now(UTC)
    files = {file.path for file in manifest.stored_files()}
    manifest.retired = {
        path: since for path, since in manifest.retired.items() if (root / path).exists()
    } | dict.fromkeys(files_before - files, now)
    (root / COMMITS).mkdir(exist_ok=True)
    for folder in {parent for path in files - files_before for parent in Path(path).parents}:
        flush(root / folder)
    write_atomically(_commit_path(root, manifest.number), manifest.model_dump_json())
