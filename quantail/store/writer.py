"""A writer's hold on a warehouse: the lock, the state to change, and the commit."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import duckdb

from quantail.core.engine import is_disk_full
from quantail.core.errors import FileError, UnpublishedError, WarehouseError
from quantail.core.files import SCRATCH
from quantail.core.limits import Limits
from quantail.core.progress import Progress
from quantail.settings import Settings, settings_file
from quantail.store import actions, garbage, lock
from quantail.store.database import Changes, publish
from quantail.store.folder import COMMITS, DATABASE
from quantail.store.manifest import Manifest, commit, commit_paths, read_manifest
from quantail.store.published_copy import PublishedCopy

StrPath = str | PathLike[str]


@dataclass
class Writer:
    root: Path
    limits: Limits
    progress: Progress
    manifest: Manifest
    settings_text: str
    settings: Settings
    committed_files: set[str]
    changes: Changes
    has_new_settings: bool = False
    _copy: PublishedCopy | None = None

    @property
    def scratch(self) -> Path:
        return self.root / SCRATCH

    def change_settings(self, text: str) -> None:
        """Takes effect on disk with the next commit."""
        if text != self.settings_text:
            self.settings, self.settings_text = settings_file.parse(self.root, text), text
            self.has_new_settings = True

    def commit(self) -> None:
        # Without changes of this writer's own, the file is left alone: the user may be editing it.
        if self.has_new_settings or not (self.root / settings_file.NAME).exists():
            settings_file.save(self.root, self.settings_text)
            self.has_new_settings = False
        self.manifest.settings = self.settings_text
        commit(self.root, self.manifest, self.committed_files)
        self.committed_files = {file.path for file in self.manifest.stored_files()}

    def prepare_to_publish(self) -> None:
        """Starts on the copy of warehouse.duckdb that `publish` will change."""
        if self._copy is None and (self.root / DATABASE).exists():
            self._copy = PublishedCopy(self.root)

    def drop_copy(self) -> None:
        if self._copy:
            self._copy.drop()
        self._copy = None

    def publish(self) -> bool:
        limit = self.settings.published_symbol_days
        try:
            published = publish(self.root, self.manifest, self.changes, limit, self.limits.resources, self._copy)
        except duckdb.Error as error:
            if is_disk_full(error) or isinstance(error, duckdb.InterruptException):
                raise
            # The published file may be the damaged one, so it is built afresh instead of copied.
            published = publish(self.root, self.manifest, Changes(since="no commit"), limit, self.limits.resources)
        self.drop_copy()
        garbage.collect(self.root, self.manifest, self.settings.grace_hours)
        return published


def _discard_uncommitted(root: Path, files_before: set[str]) -> None:
    """The manifest on disk decides, because an interrupt can come just after the commit's rename."""
    manifest = read_manifest(root)
    needed = {file.path for file in manifest.stored_files()} | manifest.retired.keys()
    garbage.delete(root, garbage.data_files(root) - files_before - needed)


def _refuse_data_folder(root: Path) -> None:
    """With the warehouse left out of a command, a folder of data takes its place. Settings show that it is meant."""
    from quantail.loaders.archives import is_clutter, is_hidden

    if (root / settings_file.NAME).exists():
        return
    for parent, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        for path in (Path(parent, name).relative_to(root) for name in sorted(names)):
            if str(path) not in (actions.NAME, lock.NAME, DATABASE) and not is_clutter(path, ()):
                raise WarehouseError(
                    f"{root} is not a warehouse, and holds other files, such as {str(path)!r}: name the warehouse "
                    f"before the files, as a new or empty folder; or put a {settings_file.NAME} in this one to use it"
                )


def _start_warehouse(root: Path) -> None:
    if garbage.data_files(root):
        raise WarehouseError(f"{root} has stored data, but its {COMMITS}/ folder is empty or missing: restore it")
    _refuse_data_folder(root)
    commit(root, Manifest(), set())


@contextmanager
def _holding(root: Path, purpose: str, limits: Limits, progress: Progress, create: bool) -> Iterator[Writer]:
    missing = [folder for folder in (root, *root.parents) if not folder.exists()]
    if create:
        root.mkdir(parents=True, exist_ok=True)
    else:
        read_manifest(root)
    with lock.writer_lock(root, purpose):
        is_new = not commit_paths(root)
        try:
            if is_new:
                _start_warehouse(root)
            manifest = read_manifest(root)
            shutil.rmtree(root / SCRATCH, ignore_errors=True)
            text = settings_file.read_text(root, manifest.settings)
            settings = settings_file.parse(root, text)
            # Before anything is written, in case the disk is full.
            garbage.collect(root, manifest, settings.grace_hours)
            (root / SCRATCH).mkdir()
            files_before = garbage.data_files(root)
            committed = {file.path for file in manifest.stored_files()}
            writer = Writer(root, limits, progress, manifest, text, settings, committed, Changes(manifest.results_id))
            try:
                yield writer
            except BaseException:
                _discard_uncommitted(root, files_before)
                raise
            finally:
                writer.drop_copy()
        finally:
            shutil.rmtree(root / SCRATCH, ignore_errors=True)
            if is_new and len(commit_paths(root)) < 2:
                _remove_empty_warehouse(root, missing)


def _remove_empty_warehouse(root: Path, made_folders: list[Path]) -> None:
    for path in (*commit_paths(root), root / lock.NAME):
        path.unlink()
    for folder in (root / COMMITS, *made_folders):
        with suppress(OSError):
            folder.rmdir()


def _failure(error: Exception, root: Path, purpose: str, has_committed: bool) -> WarehouseError:
    if is_disk_full(error):
        cause, remedy = "the disk is full", "free some space and run again"
    elif isinstance(error, duckdb.OutOfMemoryException):
        cause, remedy = "out of memory", "run again with more --memory"
    else:
        cause, remedy = (str(error).splitlines() or [type(error).__name__])[0], ""
    if has_committed:
        return UnpublishedError(f"{cause}: the change to {root} is committed, and `quantail refresh` will publish it")
    if remedy:
        return WarehouseError(f"{cause}: {root} stays at its last commit; {remedy}")
    hint = "" if isinstance(error, OSError) else "; `quantail status --check` finds damaged files"
    return WarehouseError(f"cannot {purpose} in {root}: {cause}{hint}")


@contextmanager
def open_writer(
    warehouse: StrPath, purpose: str, limits: Limits, progress: Progress | None = None, create: bool = False
) -> Iterator[Writer]:
    """If the block fails, whatever it has not committed leaves no trace."""
    root = Path(warehouse).resolve()
    if root.exists() and not root.is_dir():
        raise WarehouseError(f"{warehouse} is a file, but a warehouse is a folder")
    if "?" in str(root):
        raise WarehouseError(f"DuckDB cannot write under a path with a question mark: {root}")
    commit_before = None
    try:
        with _holding(root, purpose, limits, progress or Progress(), create) as writer:
            commit_before = writer.manifest.number
            yield writer
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except (OSError, duckdb.Error, FileError) as error:
        # A reader of the user's file that runs out of scratch space names that file, which is not at fault.
        if isinstance(error, FileError) and not is_disk_full(error):
            raise
        has_committed = (
            commit_before is not None and bool(commit_paths(root)) and read_manifest(root).number > commit_before
        )
        raise _failure(error, root, purpose, has_committed) from error
