"""The replay against graphs worked by hand, and the recorder against work whose kind is known."""

import importlib
import re
import time
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from codec import Settings, VideoFormat
from codec.stages.workers import Workers
from tools.goldenlib import footage


@pytest.fixture
def sim(monkeypatch):
    """The names of all the simulation's modules."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "tools")
    names = {}
    for module in ("cores.graph", "cores.recorder", "cores.replay", "commands.cores"):
        names |= vars(importlib.import_module(f"benchlib.{module}"))
    return SimpleNamespace(**names)


def seconds(sim, tasks, threads, **more):
    """Of a caller that submits the tasks, and waits for them all."""
    graph = sim.Graph([*tasks, *map(sim.Wait, tasks)])
    return [round(sim.replay(graph, each, **more), 9) for each in threads]


def test_a_chain_gains_nothing(sim):
    tasks = []
    for _ in range(5):
        tasks.append(sim.Task([sim.Run(2)], tasks[-1:]))
    assert seconds(sim, tasks, (1, 2, 16)) == [10, 10, 10]


def test_a_fan_goes_in_rounds(sim):
    root = sim.Task([sim.Run(1)])
    tasks = [root, *(sim.Task([sim.Run(2)], [root]) for _ in range(6))]
    assert seconds(sim, tasks, (1, 2, 4, 8)) == [13, 7, 5, 3]


def test_time_under_the_gil_is_serial(sim):
    assert seconds(sim, [sim.Task([sim.Run(0, gil=1)]) for _ in range(8)], (1, 2, 16)) == [8, 8, 8]
    assert seconds(sim, [sim.Task([sim.Run(3, gil=1)]) for _ in range(8)], (1, 16)) == [32, 8 + 3]


def test_a_wavefront_lags_two_ctus_a_row(sim):
    rows, columns = 4, 6
    done = [sim.Counter() for _ in range(rows)]
    pieces = [[] for _ in range(rows)]
    for row, column in np.ndindex(rows, columns):
        pieces[row] += [sim.Await(done[row - 1], min(column + 2, columns))] if row else []
        pieces[row] += [sim.Run(1), sim.Advance(done[row])]
    # Two threads start the rows at 0, 2, 6 and 8.
    assert seconds(sim, [sim.Task([sim.Shared([pieces])])], (1, 2, 8)) == [24, 8 + 6, 2 * 3 + 6]


def test_decoded_rows_follow_the_reading_and_bands_wait_for_its_end(sim):
    read = sim.Counter()
    reading = [sim.Run(2), sim.Advance(read)] * 3
    rows = [[sim.Await(read, row + 1), sim.Run(1)] for row in range(2)]
    picture = sim.Shared([[reading], rows, [[sim.Await(read, 3), sim.Run(3)]] * 2])
    assert seconds(sim, [sim.Task([picture])], (1, 2, 8)) == [6 + 2 + 6, 6 + 3, 6 + 3]


def test_the_oldest_task_goes_first_and_offers_last(sim):
    assert seconds(sim, [sim.Task([sim.Run(time)]) for time in (1, 1, 4)], [2]) == [5]
    sharing = sim.Task([sim.Shared([[[sim.Run(2)]] * 2])])
    assert seconds(sim, [sharing, sim.Task([sim.Run(1)]), sim.Task([sim.Run(5)])], [2]) == [6]


def test_a_derived_value_is_made_once_and_waited_for(sim):
    value = sim.Derived([sim.Run(3)])
    assert seconds(sim, [sim.Task([value, sim.Run(time)]) for time in (1, 2)], (1, 2)) == [6, 5]


def test_the_caller_shares_the_cores(sim):
    tasks = [sim.Task([sim.Run(2)]) for _ in range(2)]
    graph = sim.Graph([*tasks, sim.Run(2), *map(sim.Wait, tasks)])
    assert [sim.replay(graph, threads) for threads in (2, 4)] == [3, 2]


def test_pictures_in_flight_are_limited(sim):
    tasks = [sim.Task([sim.Run(1)]) for _ in range(12)]
    caller = [step for task in tasks for step in (task, sim.HandOut())]
    graph = sim.Graph([*caller, sim.HandOut(True)], [sim.Output([sim.Wait(task)]) for task in tasks])
    assert [sim.replay(graph, 16, in_flight) for in_flight in (0, 2, 12)] == [12, 4, 1]


def test_overheads_are_paid_only_with_threads(sim):
    costs = sim.Overheads(queue=1, waking=10)
    assert seconds(sim, [sim.Task([sim.Run(100)])], (1, 2), overheads=costs) == [100, 1 + 10 + 1 + 100 + 10]


def test_a_wait_that_never_ends_is_an_error(sim):
    with pytest.raises(RuntimeError, match="stuck"):
        seconds(sim, [sim.Task([sim.Await(sim.Counter(), 1)])], [2])


def test_samples_divide_a_stretch_and_logging_is_taken_off(sim):
    events = np.zeros(4, sim.EVENT)
    events["time"], events["holds_gil"] = [0, 1050, 1080, 1120], [1, 0, 0, 1]
    events["samples"], events["gil_samples"] = [0, 4, 4, 4], [0, 1, 1, 1]
    runs = 1e9 * np.array(list(sim.runs_between(events, 10, 10)))
    assert np.allclose(runs, [(750, 250), (20, 0), (0, 30)])


def test_the_recorder_tells_python_from_work_without_the_gil(sim):
    def in_python():
        start = time.thread_time()
        while time.thread_time() < start + 0.02:
            sum(range(1000))

    noise, workers = np.random.default_rng(0).bytes(1 << 20), Workers()
    with sim.Recorder() as recorder:
        workers.submit(lambda: zlib.compress(noise), [workers.submit(in_python)])
    first, second = (step for step in recorder.graph.caller if isinstance(step, sim.Task))
    assert second.after == [first]
    (python,), (native,) = first.steps, second.steps
    assert python.gil > python.free and native.free > native.gil


def test_a_decoded_picture_is_recorded_as_reading_rows_and_bands(sim):
    format, packets = VideoFormat(64, 192), []
    frames = footage.frames(footage.close, VideoFormat(192, 64), 2)
    frames = [sim.Frame(tuple(plane.T for plane in frame.planes)) for frame in frames]
    sim.encode(format, frames, Settings(), packets, 1, lambda: None)
    with sim.Recorder() as recorder:
        sim.decode(packets, 1, recorder.hand_out)
    assert len(recorder.graph.outputs) == 2
    for output in recorder.graph.outputs:
        (shared,) = (step for step in output.task.steps if isinstance(step, sim.Shared))
        assert list(map(len, shared.piles)) == [1, 3, 4, 4]  # bands are deblocked, and then finished


@pytest.mark.parametrize("flags", [[], ["--low-delay", "--no-check"]])
def test_the_command_prints_a_row_for_each_number_of_threads(sim, small_clip, capsys, flags):
    assert importlib.import_module("bench").main(["cores", str(small_clip), "--frames", "20", *flags]) == 0
    text = capsys.readouterr().out
    assert re.findall(r"^\| (\d+) \|", text, re.MULTILINE) == ["1", "2", "4", "8", "16", "32", "64"]
    assert "20 frames" in text and "simulation" in text and ("cores busy" in text) == (not flags)
