"""Real processes on loopback, for tests and benchmarks."""

import json
import os
import random
import re
import subprocess
import sys
import time
from pathlib import Path

PATIENCE = 120
FREEZE_TIMEOUT = 8
"""The --timeout of tests that wait for it to expire. Far longer than a busy machine stalls a process."""
_UNWANTED = re.compile("SHIFTMATCH_(?!TEST_).*|PYTHONDONTWRITEBYTECODE|PYTHONUNBUFFERED")


def eventually(condition, what="the condition"):
    """Poll until `condition()` is true, and return it."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def clean_environment():
    """Leave out the variables that give the programs options, or change how Python runs them."""
    return {name: value for name, value in os.environ.items() if not _UNWANTED.fullmatch(name)}


class Process:
    """A shiftmatch command, with its output in files so that it never blocks."""

    def __init__(self, stem, arguments, env=None, prefix=(), **options):
        self._out, self._err = Path(f"{stem}.out"), Path(f"{stem}.err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = subprocess.Popen(
                [*prefix, sys.executable, "-P", "-m", "shiftmatch", *map(str, arguments)],
                **{"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err} | options,
                env=clean_environment() | {"OPENBLAS_NUM_THREADS": "1"} | (env or {}),
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def output(self):
        return self._out.read_bytes()

    @property
    def stderr(self):
        return self._err.read_text()

    def records(self, event=None):
        """The whole lines of standard output so far, as JSON."""
        records = [json.loads(line) for line in self.stdout.split("\n")[:-1]]
        return [record for record in records if event is None or record["event"] == event]

    def until(self, event=None, count=1):
        """Wait for the count-th record of a kind, and return it."""

        def found():
            alive = self.popen.poll() is None
            records = self.records(event)
            assert alive or len(records) >= count, f"the process ended: {self.stderr}"
            return records[count - 1 :]

        return eventually(found, f"record {count} of {event}")[0]

    def says(self, text):
        return eventually(lambda: text in self.stderr, repr(text))

    def wait(self):
        return self.popen.wait(PATIENCE)

    def signal(self, number):
        self.popen.send_signal(number)


def _besides(arguments, **defaults):
    """The default options that `arguments` do not give."""
    options = {f"--{name.replace('_', '-')}": value for name, value in defaults.items()}
    return [word for option, value in options.items() if option not in arguments for word in (option, value)]


class Rig:
    """Starts processes, which dial the emulator that was started last, and kills them at the end."""

    def __init__(self, folder):
        self.folder, self.inbox = folder, folder / "inbox"
        self.processes = []
        self.address = self.url = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.popen.kill()
            process.popen.wait()

    def run(self, *arguments, **options):
        process = Process(self.folder / f"{len(self.processes)}-{arguments[0]}", arguments, **options)
        self.processes.append(process)
        return process

    def emulator(self, *arguments, **options):
        """On a free port, with a JSON log; pass ``"--http", "127.0.0.1:0"`` for the page, at `url`."""
        defaults = _besides(arguments, listen="127.0.0.1:0", http="off", log_format="json", noise_seed=1)
        process = self.run("emulator", *defaults, *arguments, **options)
        listening = process.until("listening")
        self.address, self.url = listening["address"], listening["url"]
        return process

    def receive(self, *arguments, **options):
        defaults = _besides(arguments, emulator=self.address, out=self.inbox)
        return self.run("receive", *defaults, "--json", *arguments, **options)

    def send(self, *arguments, **options):
        defaults = _besides(arguments, emulator=self.address, seed=1)
        return self.run("send", *defaults, "--json", *arguments, **options)

    def file(self, size, name="file.bin"):
        path = self.folder / name
        path.write_bytes(random.Random(f"{name!a} {size}").randbytes(size))
        return path

    def arrived(self, path):
        stored = self.inbox / path.name
        return stored.exists() and stored.read_bytes() == path.read_bytes()
