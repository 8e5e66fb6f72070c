"""What the warehouse's folder knows and its figures do not: edits since the last refresh, and the lists' dates."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from quantail.core.errors import QuantailError
from quantail.settings import Settings, settings_file
from quantail.store import actions
from quantail.store.folder import COMMITS, DATABASE
from quantail.store.manifest import Manifest, read_manifest


@dataclass(frozen=True)
class SinceRefresh:
    # In a reader's words, such as "the settings".
    changed: list[str] = field(default_factory=list)
    edited_portfolios: list[str] = field(default_factory=list)
    # By portfolio. A list without a date has the first that there is.
    list_dates: dict[str, list[date]] = field(default_factory=dict)


def _without_portfolios(settings: Settings) -> tuple[Settings, set[str]]:
    """A portfolio's own settings have a notice on its page."""
    return settings.model_copy(update={"portfolios": {}}), set(settings.portfolios)


def _has_new_settings(root: Path, manifest: Manifest) -> bool:
    texts = manifest.settings, settings_file.read_text(root, manifest.settings)
    if texts[0] == texts[1]:
        return False
    used, now = (_without_portfolios(settings_file.parse(root, text)) for text in texts)
    return used != now


def _has_new_actions(root: Path, manifest: Manifest) -> bool:
    # Reading a deleted file would restore it, and a report writes nothing to the warehouse.
    return (root / actions.NAME).exists() and actions.read_text(root) != manifest.actions


def since_refresh(warehouse: Path, portfolios: list[str]) -> SinceRefresh:
    """A lone copy of the file has no folder to ask. What cannot be read counts as changed."""
    root = (warehouse.parent if warehouse.name == DATABASE else warehouse).resolve()
    if not (root / COMMITS).is_dir():
        return SinceRefresh()
    manifest, changed, edited = read_manifest(root), [], portfolios
    if manifest.refreshed_commit and manifest.refreshed_commit[0] != manifest.number:
        changed.append("the data")
    for subject, has_changed in (("the settings", _has_new_settings), ("the splits and dividends", _has_new_actions)):
        try:
            changed += [subject] * has_changed(root, manifest)
        except QuantailError:
            changed.append(subject)
    if portfolios:
        from quantail.portfolios.reading import changed_portfolios

        with suppress(QuantailError):
            edited = changed_portfolios(root)
    lists = {name: sorted(state.dated_fingerprints.get("portfolios", ())) for name, state in manifest.symbols.items()}
    return SinceRefresh(changed, edited, lists)
