"""Adds scheduled announcements to a warehouse, or removes them. The next refresh applies them."""

from typing import Any

from quantail.core.engine import open_engine
from quantail.core.errors import OptionError
from quantail.core.limits import Limits
from quantail.store.announcements import Announcement, as_text, parse_announcements
from quantail.store.writer import StrPath, open_writer


def load_announcements(
    warehouse: StrPath,
    *inputs: Any,
    tz: str | None = None,
    kind: str | None = None,
    replace: bool = False,
    remove: bool = False,
    **read: Any,
) -> list[Announcement]:
    """Add the announcements of files or frames. Each replaces one of its symbol and kind on the same day.

    With `replace` they take the place of all those of their symbols and kinds; with `remove` they are taken out.
    `read` takes `symbol`, `dates`, `decimal` and `sheet`. Returns the announcements that were read.
    """
    from quantail.loaders.announcement_files import read_announcements
    from quantail.loaders.options import ReadOptions
    from quantail.loaders.sources import expand

    if replace and remove:
        raise OptionError("give --replace or --remove, not both")
    options = ReadOptions(**read)
    with open_writer(warehouse, "load", Limits.parse()) as writer:
        with open_engine(writer.root, writer.limits.resources) as con:
            found = [
                one
                for source in expand(inputs, writer.scratch)
                for one in read_announcements(con, source, options, writer.scratch, tz, kind)
            ]
        new = {(one.symbol, one.kind, one.date): one for one in found}
        replaced = {key[:2] for key in new if replace}
        stored = {(one.symbol, one.kind, one.date): one for one in parse_announcements(writer.manifest.announcements)}
        if remove and (absent := [key for key in new if key not in stored]):
            symbol, of_kind, day = absent[0]
            what = f"of kind {of_kind}" if of_kind else "without a kind"
            raise OptionError(f"{symbol or '*'} has no announcement {what} on {day}, so nothing was removed")
        kept = [one for key, one in stored.items() if key not in new and key[:2] not in replaced]
        if (text := as_text(kept if remove else [*kept, *new.values()])) != writer.manifest.announcements:
            writer.manifest.announcements = text
            writer.commit()
            writer.publish()
    return list(new.values())
