"""Living in another's process: threads, signals, forks, and other copies of HiGHS."""

import io
import signal
import subprocess
import sys

import drlcp
import pytest
from support import ENDLESS, INVENTORY, SMALL, interpreter


@pytest.mark.parametrize("call", ["solve", "run", "tune", "step"])
def test_ctrl_c_stops_the_work_and_leaves_the_interpreter_usable(call: str) -> None:
    # The timer's thread can only run if the GIL is free.
    interpreter(f"""
import signal, threading, time, drlcp
# A shell starts a background job with the signal ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
call = drlcp.{call}
threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
try:
    call(INVENTORY, set=ENDLESS)
    sys.exit("it was not interrupted")
except KeyboardInterrupt:
    pass
assert abs(drlcp.solve(COVER, data=[[4, 6]]).summary["objective"][0] - 20) < 1e-6
""")


def test_the_interpreter_can_exit_during_a_solve() -> None:
    done = interpreter("""
import threading, drlcp
started = threading.Event()
def solve():
    try:
        drlcp.solve(INVENTORY, set=ENDLESS, progress=lambda *_: started.set())
    except drlcp.Error:
        pass
threading.Thread(target=solve, daemon=True).start()
started.wait()
""")
    assert "panic" not in done.stderr


@pytest.mark.parametrize("order", ["ours, highspy, scipy", "scipy, highspy, ours"])
def test_other_copies_of_highs_work_beside_it(order: str) -> None:
    interpreter(f"""
def ours():
    import drlcp
    # In one segment a whole purchase is constant, so it is 20 in both stages, and costs 80.
    results = drlcp.solve(COVER, data=[[4, 6]], set={{"controls.bought.type": "integer"}})
    return results.summary["objective"][0] / 40
def highspy():
    import highspy
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 2)
    solver.minimize(solver.addIntegral(lb=1.5))
    return solver.getObjectiveValue()
def scipy():
    from scipy.optimize import Bounds, milp
    return milp([1], integrality=[1], bounds=Bounds(1.5, 9)).fun
for solve in [{order}] * 2:
    assert abs(solve() - 2) < 1e-6, solve
""")


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_it_works_in_child_processes_after_the_parent_has_used_it(start: str) -> None:
    interpreter(f"""
import functools, multiprocessing, drlcp
run = functools.partial(drlcp.run, set={{"policy.segments": 2, "policy.methods": "rw"}}, simulations=5)
own = run(INVENTORY)
own.write("parent")
with multiprocessing.get_context("{start}").Pool(2) as pool:
    for results in pool.map(run, [INVENTORY] * 2):
        assert_same(results.trajectories, own.trajectories)
if "{start}" == "fork":
    child = multiprocessing.get_context("fork").Process(target=own.write, args=["child"])
    child.start()
    child.join()
    assert child.exitcode == 0
""")


def test_progress_goes_to_a_function() -> None:
    reports = []
    drlcp.run(INVENTORY, set=SMALL, progress=lambda done, total: reports.append((done, total)))
    assert reports == sorted(reports)
    assert reports[-1][0] == reports[-1][1] > 0


class Terminal(io.StringIO):
    def isatty(self) -> bool:
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(("stream", "end"), [(Terminal, " \r"), (Notebook, "#]\n"), (io.StringIO, None)])
def test_a_bar_shows_where_someone_watches(
    stream: type[io.StringIO], end: str | None, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr("drlcp._progress.DELAY", 0)
    monkeypatch.setattr(sys, "stderr", shown := stream())
    drlcp.run(INVENTORY, set=SMALL, progress=False)
    assert shown.getvalue() == ""
    drlcp.run(INVENTORY, set=SMALL)
    text = shown.getvalue()
    assert text.startswith("\rsimulating") and text.endswith(end) if end else text == ""


def test_the_packages_command_has_the_exit_codes() -> None:
    program = [sys.executable, "-m", "drlcp"]
    assert subprocess.check_output([*program, "--version"], text=True) == f"drlcp {drlcp.__version__}\n"
    assert (
        subprocess.run([*program, "check", "absent.toml"], capture_output=True, check=False).returncode == 2
    )
    settings = [f"--set={key}={value}" for key, value in (ENDLESS | {"simulation.seed": 2}).items()]
    with subprocess.Popen(
        [*program, "solve", INVENTORY, *settings], stderr=subprocess.PIPE, text=True
    ) as child:
        # The warning about the seed shows that the work has begun.
        assert child.stderr.readline().startswith("warning")
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.stderr.read()
        assert child.wait() == 130


def test_results_that_are_kept_do_not_hold_up_the_exit() -> None:
    """The exit hook cancels each call whose token is still held, as by a solver, and waits for it."""
    interpreter("""
import time, drlcp
kept = drlcp.run(COVER, data=[[4, 6]], replay=[[4, 6]], controllers={"own": lambda seen: seen.demand})
start = time.monotonic()
drlcp._native.stop_all()
assert time.monotonic() - start < 4.9, "it waited until it gave up"
""")
