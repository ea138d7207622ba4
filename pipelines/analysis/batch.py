"""Carrying out the plans of a batch, so that one recording's failure does not stop the rest."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import cv2

from ...calibration import InputError, Settings
from ...vision.events import Events
from ...vision.readers import Recording
from ..corrections.corrected import all_tables
from ..parallel.chunks import (
    SMALLEST_CHUNK,
    Job,
    OneWorker,
    Runner,
    Workers,
    WorkersLost,
    choose_whole,
    work_px,
)
from ..parallel.progress import ProgressBar
from ..report.writing import Reports
from ..store.folder import Store
from ..store.ledger import DISK_FULL, cannot_write
from ..store.parts import encode
from ..store.record import FAILED, Record, plain
from ..store.results import RecordingResult
from .measure import find_events
from .plan import Plan

# Recordings cut in chunks that are in hand at once: one being surveyed, one in chunks, one linked.
CUT_AT_ONCE = 3
WAKE_S = 0.2
# Pixels that take about as long as a recording's report.
REPORT_PX = 150_000_000

# A recording's row of the summary, and its events and tables by name.
Measured = tuple[dict[str, Any], dict[str, Any]]


def pixel_work(plan: Plan) -> int:
    """How much pixel work a plan holds, in the measure of `work_px`."""
    if plan.recording is None or plan.has_events:
        return 0
    return work_px(len(plan.recording), plan.recording.shape)


def report_work(plan: Plan) -> int:
    """How much work a plan's report is, in the same measure."""
    return 0 if plan.recording is None or plan.has_report else REPORT_PX


class Batch:
    """One run over a list of plans. `finished` hears of each result, from any thread."""

    def __init__(
        self,
        plans: list[Plan],
        store: Store | None,
        workers: Workers,
        chunk_frames: int | None,
        bar: ProgressBar,
        finished: Callable[[Plan, RecordingResult], None],
        tell: Callable[[str], None],
    ) -> None:
        self._plans = plans
        self._store = store
        self._workers = workers
        self._chunk_frames = chunk_frames
        self._bar = bar
        self._finished = finished
        self._stopped = threading.Event()
        self._reports = store and Reports(store, workers, tell, self._check_stop)
        self._reporters = ThreadPoolExecutor(workers.count)
        self._coming: dict[str, Future[bool]] = {}
        works = [pixel_work(plan) for plan in plans]
        self._work = sum(works)
        self._whole = set(compress(plans, choose_whole(works, workers.count)))
        self._frame_folders = {
            path.resolve()
            for plan in plans
            if plan.recording
            for path in (plan.recording.path, plan.recording.path.parent)
        }

    def run(self) -> list[RecordingResult]:
        """Analyse and store every recording, write the reports, and close the workers."""
        self._bar.extend(self._work + (sum(map(report_work, self._plans)) if self._store else 0))
        threads = cv2.getNumThreads()
        cv2.setNumThreads(1)
        # Known failures first, so that they are heard of at once; then from long to short.
        plans = sorted(self._plans, key=lambda plan: (plan.problem is None, -pixel_work(plan)))
        whole, cut = ThreadPoolExecutor(self._workers.count + 1), ThreadPoolExecutor(CUT_AT_ONCE)
        try:
            if len(plans) == 1 or isinstance(self._workers, OneWorker):
                results = [self._do(plan) for plan in plans]
            else:
                jobs = [(whole if self._goes_whole(p) else cut).submit(self._do, p) for p in plans]
                results = list(_as_finished(jobs))
            if self._reports:
                self._finish_reports(self._reports)
            return results
        finally:
            self._stopped.set()
            self._workers.close()
            for pool in (whole, cut, self._reporters):
                pool.shutdown(cancel_futures=True)
            cv2.setNumThreads(threads)

    def _goes_whole(self, plan: Plan) -> bool:
        if plan.recording is None or self._workers.count == 1:
            return False
        one_chunk = len(plan.recording) <= (self._chunk_frames or SMALLEST_CHUNK)
        return one_chunk or plan in self._whole

    def _do(self, plan: Plan) -> RecordingResult:
        self._check_stop()
        if self._store and plan.finished and plan.place is not None:
            result = self._store.result(plan.place, plan.finished)
        else:
            record, parts = self._analyse(plan)
            result = RecordingResult(record, None, parts.__getitem__)
            if self._store:
                result = self._save(self._store, plan, record, parts)
        self._finished(plan, result)
        if self._reports:
            self._start_report(self._reports, plan, result)
        return result

    def _start_report(self, reports: Reports, plan: Plan, result: RecordingResult) -> None:
        def write() -> bool:
            self._check_stop()
            try:
                if plan.recording is None or plan.has_report or result.failed:
                    return True
                return reports.write_recording(result, plan.recording)
            finally:
                self._bar.advance(report_work(plan))

        if isinstance(self._workers, OneWorker) or result.failed:
            write()
        else:
            self._coming[result.name] = self._reporters.submit(write)

    def _finish_reports(self, reports: Reports) -> None:
        """Make the campaign's files beside the last reports, and again if one of those fails."""
        reports.write_campaign(self._coming.keys())
        if False in list(_as_finished(self._coming.values())):
            reports.write_campaign()

    def _analyse(self, plan: Plan) -> tuple[Record, dict[str, Any]]:
        """The record with its summary, and the events and tables."""
        if plan.recording is None:
            return _failure(plan), {}
        progress = _Progress(self._bar, plan, self._check_stop)
        try:
            with plan.recording as recording:
                measure = partial(self._measure, plan, recording, progress)
                summary, parts = recording.despite_damage(measure)
        except WorkersLost:
            raise
        except Exception as error:
            # Work that was cut short is not the recording's fault.
            self._check_stop()
            plan.problem = error
            return _failure(plan), {}
        finally:
            progress.finish()
        return replace(plan.record, summary=plain(summary)), parts

    def _measure(self, plan: Plan, recording: Recording, progress: "_Progress") -> Measured:
        if self._store and plan.place is not None and plan.has_events:
            events = self._store.events(plan.place, plan.record.pixel_key)
            if events is not None:
                return _tabulate(recording, plan.settings, events)
            plan.has_events = False

        def measure(workers: Workers) -> Measured:
            run = Runner(workers, recording.shape, self._chunk_frames, progress.advance)
            return _tabulate(recording, plan.settings, find_events(recording, plan.settings, run))

        if not self._goes_whole(plan):
            return measure(self._workers)
        args = (plan.settings, self._chunk_frames)
        job = Job(_measure_whole, recording, args, at_home=partial(measure, OneWorker()))
        return self._workers.map(job, [(0, len(recording))], lambda frames: None)[0]

    def _save(
        self, store: Store, plan: Plan, record: Record, parts: dict[str, Any]
    ) -> RecordingResult:
        try:
            files = encode(parts) if parts else {}
            result = store.save(record, files, place=plan.place, avoid=self._frame_folders)
        except Exception as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise cannot_write(store.root, error) from None
            if record.failed:
                return RecordingResult(record, None, parts.__getitem__)
            plan.problem = cannot_write(store.root, error) if isinstance(error, OSError) else error
            # The few bytes that say so may still be taken where the tables were not.
            return self._save(store, plan, _failure(plan), {})
        # A spreadsheet may have summary.csv open for now. The end of the run tries again.
        with suppress(OSError):
            store.write_summary()
        return result

    def _check_stop(self) -> None:
        if self._stopped.is_set():
            raise CancelledError


class _Progress:
    """One recording's part of the bar. The pixel work may pass over the frames more than once."""

    def __init__(self, bar: ProgressBar, plan: Plan, check_stop: Callable[[], None]) -> None:
        self._bar = bar
        self._check_stop = check_stop
        self._pass = self._left = pixel_work(plan)
        self._frame = work_px(1, plan.recording.shape) if plan.recording else 0
        self._lock = threading.Lock()

    def advance(self, frames: int) -> None:
        self._check_stop()
        with self._lock:
            if self._left <= 0:
                self._left += self._pass
                self._bar.extend(self._pass)
            self._left -= frames * self._frame
            self._bar.advance(frames * self._frame)

    def finish(self) -> None:
        self._bar.advance(max(self._left, 0))


def _as_finished(futures: Iterable[Future[Any]]) -> Iterator[Any]:
    """Each result as it comes. Windows would ignore Ctrl-C in a wait without a timeout."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, WAKE_S, "FIRST_COMPLETED")
        yield from (future.result() for future in done)


def _measure_whole(
    recording: Recording, start: int, stop: int, settings: Settings, chunk_frames: int | None
) -> Measured:
    run = Runner(OneWorker(), recording.shape, chunk_frames)
    return _tabulate(recording, settings, find_events(recording, settings, run))


def _tabulate(recording: Recording, settings: Settings, events: Events) -> Measured:
    numbers, times = recording.frame_numbers, recording.times(settings.fps)
    notes = [note for note in recording.notes if note not in recording.doubts]
    return all_tables(events, settings, numbers, times, notes)


def _failure(plan: Plan) -> Record:
    problem = plan.problem
    if isinstance(problem, InputError | ChildProcessError):
        note = str(problem).removeprefix(f"{plan.record.found_as}: ")
    else:
        note = (
            f"Unexpected {type(problem).__name__}: {problem}. For the traceback, call analyze on "
            "this recording alone in Python."
        )
    return replace(plan.record, summary=plain({"status": FAILED, "note": note}))
