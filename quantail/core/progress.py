"""Progress reporting. The library logs; the command line draws."""

import logging

LOADING = "loading"

log = logging.getLogger("quantail")


class Progress:
    def start(self, stage: str, total: int = 1) -> None:
        log.info(stage)

    def advance(self) -> None:
        pass

    def note(self, text: str) -> None:
        log.info(text)

    def warn(self, text: str) -> None:
        log.warning(text)
