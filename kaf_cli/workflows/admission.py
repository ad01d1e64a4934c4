"""Which of the incoming rows each forecaster of a collection is to take."""

from collections import Counter
from copy import deepcopy

from kaf_cli.errors import KafError
from kaf_cli.forecast.forecaster import Forecaster
from kaf_cli.forecast.joining import Join, join, retold
from kaf_cli.series.series import Series
from kaf_cli.wording import counted
from kaf_cli.workflows.collection import Collection, Match
from kaf_cli.workflows.job import Job


class Admission:
    """It serves one input. The pieces of each series must come to it in turn."""

    def __init__(
        self,
        collection: Collection,
        job: Job,
        *,
        learn: bool,
        restart: bool = False,
        pipe: bool = False,
        history: bool = False,
    ) -> None:
        """With `history`, the rows only lead up to a forecast, and need no answers."""
        self._collection, self._job = collection, job
        self._learn, self._restart, self._pipe = learn, restart, pipe
        self._keeps_history = history and not (learn or restart)
        self._skipped: Counter[Join] = Counter()
        self.met: dict[str | None, None] = {}  # the ids of the forecasters, in order
        # Old data must not wind a saved model back, so these are kept as they stood before it.
        self.displaced: dict[str | None, Forecaster] = {}

    def admit(self, series: Series) -> Match | None:
        """The rows to take, with a forecaster that is ready for them, or None if the series has failed."""
        if series.id in self._job.failures.names:
            return None
        try:
            forecaster = self._collection.forecaster_for(series.id)
            match = (
                self._later(series, forecaster)
                if forecaster.id in self.met
                else self._first(series, forecaster)
            )
        except KafError as error:
            self._job.failures.add(series.id, error)
            return None
        self._collection.put(match.forecaster)
        return match

    def tell(self) -> None:
        """Say what became of the rows since the last call."""
        for how, count in self._skipped.items():
            if how is not Join.SEQUEL:
                self._job.note(how.value.format(rows=counted(count, "row")))
        self._skipped.clear()

    def _first(self, series: Series, forecaster: Forecaster) -> Match:
        self.met[forecaster.id] = None
        if self._keeps_history and (known := retold(forecaster, series)):
            return Match(series[known:], forecaster)  # the model's own history is the longer
        joined = forecaster if self._learn else deepcopy(forecaster)
        new, how = join(joined, series, learn=self._learn, restart=self._restart, pipe=self._pipe)
        if how is Join.SEPARATE:
            self.displaced[forecaster.id] = forecaster
        self._skipped[how] += len(series) - len(new)
        return Match(new, joined)

    def _later(self, series: Series, forecaster: Forecaster) -> Match:
        if not self._learn or self._restart:
            return Match(series, forecaster)
        if len(new := forecaster.timeline.unseen(series, stream=True)) < len(series):
            self._skipped[Join.SKIPPED] += len(series) - len(new)
        return Match(new, forecaster)
