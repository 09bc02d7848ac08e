"""Whether the services' memory and open files stay flat, over transfers of which some fail."""

from pathlib import Path

from benchmarks.bench import Bench, heading, line, memory
from tests.rig import eventually

_BATCHES = 6


def run(bench: Bench) -> None:
    heading(
        "Soak: in each 100 transfers, 15 arrive damaged and 5 have their transmitter killed",
        *("transfers", "emulator MiB", "emulator files", "receiver MiB", "receiver files"),
    )
    with bench.rig() as rig:
        emulator, receiver = rig.emulator("--http", "127.0.0.1:0"), rig.receive()
        paths, long = [rig.file(2000, f"file-{n}") for n in range(80)], rig.file(2**20, "long")
        for batch in range(_BATCHES):
            for killed in range(5):
                transmitter = rig.send(long)
                emulator.until("started", 100 * batch + killed + 1)
                transmitter.popen.kill()
            rig.send(*paths[:15], "--block-length", 200, "--rate", "1.2C").wait()
            rig.send(*paths, "--block-bits", 128).wait()
            eventually(lambda: len(emulator.records("left")) == len(emulator.records("connected")) - 1)
            cells = [f"{len(emulator.records('finished')) + len(emulator.records('failed'))}"]
            for process in (emulator, receiver):
                files = len(list(Path(f"/proc/{process.popen.pid}/fd").iterdir()))
                cells += [f"{memory(process, 'VmRSS'):.1f}", str(files)]
            line(*cells)
