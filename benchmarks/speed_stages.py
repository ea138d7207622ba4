"""Run the boilscope command with a stopwatch on each task, and save the seconds as JSON.

    python benchmarks/speed_stages.py stages.json analyze clip.tif --out results --workers 1 ...

The stages add up only with one worker, when no two of them overlap. With the word "processes" in
place of the file, nothing is timed, and Dask is given processes where it would get threads.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

STAGES = {
    "survey": ("survey_recording", "_agreement"),
    "frames": ("_decode", "outline_frames", "_probe_frames"),
    "stretches": (
        *("join_chunks", "_follow_side", "_link_top", "_join_profiles", "_trace_sites"),
        "_follow_top",
    ),
    "stitching": ("find_candidates", "true_sites", "join_stretches", "_keep_or_try", "_events"),
    "tables": ("tabulate_events", "pack_files"),
    "report": ("load_ahead", "report_files"),
}


def main() -> None:
    from boilscope.pipelines import cli
    from boilscope.pipelines.parallel.chunks import ONE_THREAD

    os.environ.update(ONE_THREAD)
    from boilscope.pipelines.analysis import workers
    from boilscope.pipelines.parallel.graph import _Call

    if sys.argv[1] == "processes":
        workers.MOST_THREADS = workers.WORK_PER_PROCESS_PX = 1
        return cli.main(sys.argv[2:])
    seconds, run = dict.fromkeys(STAGES, 0.0), _Call.__call__

    def watched(call: _Call, *results: Any) -> Any:
        started, result = time.perf_counter(), run(call, *results)
        for stage, names in STAGES.items():
            if getattr(call.step, "__name__", "") in names:
                seconds[stage] += time.perf_counter() - started
        return result

    _Call.__call__ = watched
    try:
        cli.main(sys.argv[2:])
    finally:
        Path(sys.argv[1]).write_text(json.dumps(seconds))


if __name__ == "__main__":
    main()
