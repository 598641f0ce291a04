"""Exiting, forking and garbage collection never abort or hang the process, and leave no lock behind."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import mlz

PRELUDE = """
import io, itertools, os, random, sys, threading, time
import mlz

DATA = random.Random(1).randbytes(100_000).hex().encode()

def in_child(work):
    if (child := os.fork()) == 0:
        work()
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
"""


def run(directory: Path, program: str) -> str:
    """Runs a program that must succeed silently, and returns what it printed."""
    command = [sys.executable, "-B", "-W", "ignore::DeprecationWarning", "-c", PRELUDE + textwrap.dedent(program)]
    result = subprocess.run(command, cwd=directory, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


@pytest.mark.parametrize(
    "work",
    [
        "mlz.open(open(readable, 'rb', 0)).read",
        "mlz.open(open(readable, 'rb', 0), threads=2).read",
        "functools.partial(mlz.open(open(full, 'wb', 0), 'w', level=1).write, os.urandom(2_000_000))",
        "functools.partial(mlz.compress, os.urandom(4_000_000).hex().encode())",
        "functools.partial(mlz.train_dict, map(os.read, itertools.repeat(readable), itertools.repeat(1)))",
    ],
)
def test_a_daemon_thread_may_be_in_a_call_at_exit(tmp_path: Path, work: str) -> None:
    program = f"""
        import functools
        (readable, empty), (unread, full) = os.pipe(), os.pipe()
        threading.Thread(target={work}, daemon=True).start()
        time.sleep(0.1)

        class WakesTheThread:
            def __del__(self, ends=(empty, unread), close=os.close, sleep=time.sleep, write=os.write):
                close(ends[0]), close(ends[1]), sleep(0.1), write(1, b"woken")

        sys.last = WakesTheThread()
    """
    assert run(tmp_path, program) == "woken"


def test_a_finalizer_may_use_files_at_exit(tmp_path: Path) -> None:
    program = """
        class Last:
            def __init__(self):
                self.whole, self.truncated = (mlz.open(io.BytesIO(mlz.compress(DATA, 1)[:end])) for end in (None, 99))
                self.log = mlz.open("log", "w")

            def __del__(self, write=os.write):
                self.whole.seek(100_000)
                self.log.write(b"%d" % len(self.whole.read()))
                self.log.close()
                try:
                    self.truncated.read()
                except EOFError as error:
                    write(1, error.kind.encode())

        last = Last()
    """
    assert run(tmp_path, program) == "truncated"
    assert mlz.decompress((tmp_path / "log").read_bytes()) == b"100000"


@pytest.mark.parametrize("release", ["file.close()", "del file"])
def test_the_append_lock_ends_with_its_file_while_a_child_lives(tmp_path: Path, release: str) -> None:
    program = f"""
        file, (waiting, done) = mlz.open("log", "a"), os.pipe()
        file.write(b"one ")
        if os.fork() == 0:
            os.close(done), os.read(waiting, 1), os._exit(0)
        {release}
        with mlz.open("log", "a") as file:
            file.write(b"two")
    """
    run(tmp_path, program)
    assert mlz.decompress((tmp_path / "log").read_bytes()) == b"one two"


@pytest.mark.parametrize("options", ["", "parts=4096, threads=2"])
def test_a_child_that_exits_leaves_the_file_and_its_lock_alone(tmp_path: Path, options: str) -> None:
    program = f"""
        import fcntl
        file = mlz.open("log", "at", encoding="ascii", level=1, {options})
        file.write(DATA.decode())
        in_child(lambda: None)
        try:
            fcntl.flock(os.open("log", os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("locked")
        file.close()
        assert mlz.open("log").read() == DATA
    """
    assert run(tmp_path, program) == "locked\n"


def test_a_child_may_take_over_a_file(tmp_path: Path) -> None:
    program = """
        file = mlz.open("log", "w")
        file.write(b"parent ")
        in_child(lambda: file.write(b"child") and file.close())
        os._exit(0)
    """
    run(tmp_path, program)
    assert mlz.decompress((tmp_path / "log").read_bytes()) == b"parent child"


def test_a_child_cannot_use_the_threads_of_its_parent(tmp_path: Path) -> None:
    program = """
        used, unused = (mlz.MlzCompressor(1, parts=4096, threads=2) for _ in range(2))
        used.compress(DATA)

        def work():
            assert mlz.decompress(unused.compress(DATA, unused.FLUSH_FRAME)) == DATA
            try:
                used.flush()
            except RuntimeError as error:
                print(error)

        in_child(work)
    """
    assert "forked" in run(tmp_path, program)


def test_a_base_in_a_file_serves_forked_processes(tmp_path: Path) -> None:
    program = """
        old = random.Random(2).randbytes(3_000_000)
        with open("old", "wb") as file:
            file.write(old)
        base, new = mlz.MlzBase.open("old"), old[:100] + b"change" + old[100:]
        patch = mlz.compress(new, 1, base=base)

        def apply():
            assert mlz.decompress(patch, base=base) == new

        # The children run at the same time, so they would disturb a file position that they shared.
        children = [os.fork() or [apply() for _ in range(5)] and os._exit(0) for _ in range(3)]
        assert [os.waitpid(child, 0)[1] for child in children] == [0, 0, 0]
    """
    run(tmp_path, program)
