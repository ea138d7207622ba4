"""Run the boilscope command with a stopwatch on each stage, and save the seconds as JSON.

    python benchmarks/speed_stages.py stages.json analyze clip.tif --out results --workers 1 ...

The stages add up only with one worker, when no two of them overlap.
"""

import json
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any


class Stopwatch:
    """Books each moment to the stage that began last."""

    def __init__(self, stage: str) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._stage, self._since = stage, time.perf_counter()

    def begin(self, stage: str) -> None:
        now = time.perf_counter()
        self.seconds[self._stage] += now - self._since
        self._stage, self._since = stage, now

    def watch(self, owner: object, name: str, stage: str, then: str | None = None) -> None:
        """Begin `stage` whenever this function is called, and `then` when it returns."""
        function = getattr(owner, name)

        def watched(*args: Any, **options: Any) -> Any:
            self.begin(stage)
            result = function(*args, **options)
            self.begin(then or stage)
            return result

        setattr(owner, name, watched)


def main() -> None:
    watch = Stopwatch("start")
    from boilscope.pipelines import cli
    from boilscope.pipelines.analysis import batch
    from boilscope.pipelines.parallel import chunks
    from boilscope.pipelines.report import writing as reporting

    watch.watch(batch, "find_events", "survey")
    watch.watch(chunks.Runner, "__call__", "frames", then="linking")
    watch.watch(batch, "all_tables", "tables")
    watch.watch(batch, "encode", "storing")
    watch.watch(reporting.Reports, "write_recording", "report")
    watch.watch(reporting.Reports, "write_campaign", "campaign")
    try:
        cli.main(sys.argv[2:])
    finally:
        watch.begin("end")
        Path(sys.argv[1]).write_text(json.dumps(watch.seconds))


if __name__ == "__main__":
    main()
