"""When `kaf predict --save` writes its model."""

import select
import time

from kaf_cli.cli.declaring import Options
from kaf_cli.cli.signals import Stop, stopping
from kaf_cli.files import USUAL_WAIT, Claim, is_replaceable
from kaf_cli.forecast.forecaster import Forecaster, load_all, save_all

EVERY = 60.0  # seconds


class Saver:
    """Without --save it does nothing."""

    def __init__(self, model_path: str, options: Options) -> None:
        self.claim = Claim(options["save"], options.get("wait", USUAL_WAIT)) if "save" in options else None
        # A pipe can take only one model, the last.
        self._every = (
            options.get("save_every", EVERY) if self.claim and is_replaceable(self.claim.path) else None
        )
        self._last_path, self._last_time, self._changed = model_path, time.monotonic(), False
        self.forecasters: dict[str | None, Forecaster] = {}
        self.left_alone: set[str | None] = set()  # the series whose last saved state stands

    def changed(self) -> None:
        self._changed = True
        if self._seconds_left() == 0:
            self.save()

    def wait(self, descriptor: int) -> None:
        """Save on time even if the stream is silent."""
        if (left := self._seconds_left()) is not None and not select.select(
            [descriptor], [], [], min(left, 1e6)
        )[0]:
            self.save()

    def save(self) -> None:
        if self.claim is None:
            return
        with stopping(Stop.IF_STALLED if self._every is None else Stop.AFTERWARDS):
            last = load_all(self._last_path) if self.left_alone else {}
            forecasters = self.forecasters | {name: last[name] for name in self.left_alone}
            with self.claim.replacing() as file:
                save_all(file, list(forecasters.values()))
            self._last_path, self._last_time, self._changed = self.claim.path, time.monotonic(), False

    def _seconds_left(self) -> float | None:
        if self._every is None or not self._changed:
            return None
        return max(0.0, self._last_time + self._every - time.monotonic())
