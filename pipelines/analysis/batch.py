"""Carrying out the plans of a batch, so that one recording's failure does not stop the rest."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...calibration import InputError, Settings
from ...vision.readers import Recording
from ...vision.readers.source import DamagedFrame
from ...vision.shelf import IN_MEMORY, Shelf
from ...vision.stretches import cut_stretches
from ...vision.tasks import Again
from ..parallel.chunks import work_px
from ..parallel.graph import ChunksAtOnce, Failure, Graph, RecordingTasks, Scheduler, WorkerDied
from ..parallel.progress import ProgressBar
from ..parallel.scratch import Scratch
from ..report.writing import Reports, report_files
from ..store.folder import Store
from ..store.ledger import DISK_FULL, cannot_write
from ..store.record import FAILED, Record, plain
from ..store.results import RecordingResult
from .loading import load_ahead
from .measure import find_events
from .plan import Plan
from .tabulating import Measured, after_others, pack_files, tabulate_events, unstored_result

# Pixels that take about as long as a recording's report.
REPORT_PX = 150_000_000
# A recording goes whole to one process if each has at least so many like it to do.
WHOLE_FOR_EACH = 2
# Stored results that are loaded at once for their reports, for each worker.
REPORTS_FOR_EACH = 4
# summary.csv follows each result, until it has grown so long that this would slow the run down.
QUICK_SUMMARY_S, SUMMARY_SHARE = 0.1, 0.05
CRASHED = (
    "the process that read it died. Its decoder may have crashed on a damaged file: copy or "
    "export the recording again. If memory ran out, lower --workers."
)


def pixel_work(plan: Plan) -> int:
    """How much pixel work a plan holds, in the measure of `work_px`."""
    if plan.recording is None or plan.has_events:
        return 0
    return work_px(len(plan.recording), plan.recording.shape)


def report_work(plan: Plan) -> int:
    """How much work a plan's report is, in the same measure."""
    return 0 if plan.recording is None or plan.has_report else REPORT_PX


@dataclass(eq=False)
class _Item:
    """How far one recording has come."""

    plan: Plan
    steps_left: int  # of the progress bar
    result: RecordingResult | None = None
    reported: bool = False
    resume: Any = None  # the further pass over its frames that the chain has asked for
    suspect: bool = False  # a process died while it was at work on this one, among others
    spooled: Recording | None = None
    shelf: Shelf = IN_MEMORY


class Batch:
    """One run over a list of plans. `finished` hears of each result.

    All recordings go into one graph. Those that need a further pass go into the next.
    """

    def __init__(
        self,
        plans: list[Plan],
        store: Store | None,
        scheduler: Scheduler,
        chunk_frames: int | None,
        bar: ProgressBar,
        finished: Callable[[Plan, RecordingResult], None],
        tell: Callable[[str], None],
    ) -> None:
        # Known failures first, so that they are heard of at once.
        plans = sorted(plans, key=lambda plan: plan.problem is None)
        self._items = [
            _Item(plan, pixel_work(plan), reported=not (store and report_work(plan)))
            for plan in plans
        ]
        self._store = store
        self._scheduler = scheduler
        self._chunk_frames = chunk_frames
        self._scratch = Scratch()
        self._summary_due = 0.0
        self._bar = bar
        self._finished = finished
        self._reports = Reports(store, tell) if store else None
        self._frame_folders = {
            path.resolve()
            for plan in plans
            if plan.recording or plan.finished
            for path in (Path(plan.record.path), Path(plan.record.path).parent)
        }

    def run(self) -> list[RecordingResult]:
        """Analyse and store every recording, and write its report."""
        self._bar.extend(sum(i.steps_left + REPORT_PX * (not i.reported) for i in self._items))
        # The workers must have stopped before their shelves are taken away.
        with closing(self._scratch), closing(self._scheduler):
            for item in self._items:
                self._without_pixels(item)
            while items := self._next_round():
                self._run_round(items)
        return [item.result for item in self._items if item.result]

    def _run_round(self, items: list[_Item]) -> None:
        graph = Graph(self._scheduler.check)
        work = sum(pixel_work(item.plan) for item in items)
        for item in items:
            self._add(graph, item, work)
        try:
            self._scheduler.run(graph)
        except WorkerDied as died:
            self._blame({graph.owners[key] for key in died.args[0]})

    def _shelf(self, item: _Item) -> Shelf:
        """On disk for a long recording, unless its tables must end up in memory or on a cluster."""
        long = len(cut_stretches(len(item.plan.recording or ()))) > 1
        if long and self._store and self._scheduler.local and not item.shelf.folder:
            item.shelf = self._scratch.shelf()
        return item.shelf

    def _without_pixels(self, item: _Item) -> None:
        """Settle a recording that has failed already, is finished, or has its events stored."""
        plan, store = item.plan, self._store
        if store and plan.finished and plan.place is not None:
            self._conclude(item, store.result(plan.place, plan.finished))
        elif plan.recording is None:
            self._fail(item, plan.problem)
        elif store and plan.place is not None and plan.has_events:
            try:
                events = store.events(plan.place, plan.record.pixel_key, self._shelf(item))
                plan.has_events = events is not None
                if events is None:
                    return
                with plan.recording:
                    measured = tabulate_events(events, plan.recording, plan.settings, plan.record)
                packed = pack_files(measured, self._shelf(item))
            except Exception as error:
                self._fail(item, error)
            else:
                self._receive(item, packed)

    def _next_round(self) -> list[_Item]:
        left = [item for item in self._items if not (item.result and item.reported)]
        trusted = [item for item in left if not item.suspect]
        stored = [item for item in trusted if item.result]
        unmeasured = [item for item in trusted if not item.result]
        return unmeasured + stored[: REPORTS_FOR_EACH * self._scheduler.count] or left[:1]

    def _add(self, graph: Graph, item: _Item, all_work: int) -> None:
        """Put what is left to do for a recording into the graph."""
        plan, recording, scheduler = item.plan, item.plan.recording, self._scheduler
        assert recording is not None
        try:
            done = partial(self._advance, item, work_px(1, recording.shape))
            tasks = RecordingTasks(
                graph, item, recording, scheduler.count, self._chunk_frames, done
            )
            tasks.resume, after = item.resume, list[object]()
            if item.result:
                result = item.result._loaded(self._shelf(item))
            else:
                shelf = tasks.shelf = self._shelf(item)
                short = WHOLE_FOR_EACH * scheduler.count * pixel_work(plan) <= all_work
                if short and not scheduler.shares_memory:
                    args = plan.settings, plan.record, self._chunk_frames, shelf
                    measured = tasks.add(_measure_whole, recording, *args)
                else:
                    measured = self._measure(tasks, item, recording)
                after.append(tasks.add(pack_files, measured, self._store and shelf))
                graph.send(after[0], partial(self._receive, item))
                result = tasks.add(unstored_result, measured)
        except Exception as error:
            self._receive(item, Failure(error))
            return
        if not item.reported:
            # The figures are drawn beside the packing, unless they may be what killed a worker.
            first = list(after) if item.suspect else []
            first += [graph.once(load_ahead)] if scheduler.shares_memory else []
            report = tasks.add(report_files, result, recording, *first)
            report = tasks.add(after_others, report, *after)
            graph.send(report, partial(self._receive_report, item, item.result))

    def _measure(self, tasks: RecordingTasks, item: _Item, recording: Recording) -> Measured:
        if self._scheduler.shares_memory:
            item.spooled = item.spooled or recording._spooled()
        if item.spooled:
            tasks.decode_first(item.spooled)
        with recording:
            events = find_events(recording, item.plan.settings, tasks)
        return tasks.add(tabulate_events, events, recording, item.plan.settings, item.plan.record)

    def _advance(self, item: _Item, frame_px: int, frames: int) -> None:
        """The pixel work may pass over the frames more than once."""
        if item.steps_left <= 0:
            item.steps_left += pixel_work(item.plan)
            self._bar.extend(pixel_work(item.plan))
        item.steps_left -= frames * frame_px
        self._bar.advance(frames * frame_px)

    def _receive(self, item: _Item, packed: tuple[Record, dict[str, Any]] | Failure) -> None:
        if not isinstance(packed, Failure):
            self._conclude(item, self._save(item.plan, *packed))
        elif isinstance(packed.error, Again):
            (item.resume,) = packed.error.args
        elif not (isinstance(packed.error, DamagedFrame) and self._leave_out_damage(item)):
            self._fail(item, item.plan.problem or packed.error)

    def _leave_out_damage(self, item: _Item) -> bool:
        """Whether there is less to read now. Sound recordings are thus read only once."""
        recording = item.plan.recording
        assert recording is not None
        item.resume, item.spooled = None, None
        try:
            return recording._leave_out_damage()
        except InputError as error:
            item.plan.problem = error
            return False

    def _receive_report(
        self, item: _Item, stored: RecordingResult | None, files: dict[str, bytes] | Failure
    ) -> None:
        """Store a report that was made from the ``stored`` result, or else from the fresh one."""
        result = item.result
        if result is None or item.reported:
            return
        if not stored and (result.review or result.name != item.plan.record.recording):
            return  # it lacks the user's corrections, or has the wrong name: the next round
        assert self._reports is not None
        self._reports.write_recording(result, files.error if isinstance(files, Failure) else files)
        self._close(item)

    def _blame(self, items: set[Any]) -> None:
        """Any of them may be the cause of a worker's death, so each is tried again alone."""
        for item in (each for each in items if isinstance(each, _Item)):
            if not item.suspect:
                item.suspect = True
            elif item.result:
                self._receive_report(item, item.result, Failure(ChildProcessError(CRASHED)))
            else:
                self._fail(item, ChildProcessError(CRASHED))

    def _fail(self, item: _Item, problem: BaseException | None) -> None:
        if item.result and problem:
            self._receive_report(item, item.result, Failure(problem))
        else:
            assert isinstance(problem, Exception)
            item.plan.problem = item.shelf.explained(problem)
            self._conclude(item, self._save(item.plan, _failure(item.plan), {}))

    def _conclude(self, item: _Item, result: RecordingResult) -> None:
        item.result, item.resume = result, None
        self._bar.advance(max(item.steps_left, 0))
        self._finished(item.plan, result)
        if item.reported or result.failed:
            self._close(item)

    def _close(self, item: _Item) -> None:
        self._bar.advance(0 if item.reported else REPORT_PX)
        item.reported = True
        item.shelf.clear()
        if item.spooled and item.spooled._spool:
            item.spooled._spool.close()

    def _save(self, plan: Plan, record: Record, content: dict[str, Any]) -> RecordingResult:
        """Store the files that `pack_files` gave. Without a result folder it gave the tables."""
        store = self._store
        if store is None:
            return RecordingResult(record, None, content.__getitem__)
        try:
            result = store.save(record, content, place=plan.place, avoid=self._frame_folders)
        except Exception as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise cannot_write(store.root, error) from None
            if record.failed:
                return RecordingResult(record, None, content.__getitem__)
            plan.problem = cannot_write(store.root, error) if isinstance(error, OSError) else error
            # The few bytes that say so may still be taken where the tables were not.
            return self._save(plan, _failure(plan), {})
        if (now := time.monotonic()) >= self._summary_due:
            # A spreadsheet may have summary.csv open for now. The end of the run tries again.
            with suppress(OSError):
                store.write_summary()
            spent = time.monotonic() - now
            self._summary_due = now + spent / SUMMARY_SHARE * (spent > QUICK_SUMMARY_S)
        return result


def _measure_whole(
    recording: Recording, settings: Settings, record: Record, chunk_frames: int | None, shelf: Shelf
) -> Measured:
    tasks = ChunksAtOnce(chunk_frames)
    tasks.shelf = shelf
    with recording._spooled() or recording as frames:
        events = find_events(frames, settings, tasks)
    return tabulate_events(events, recording, settings, record)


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
