"""Whether memory stays bounded, and time in proportion, as files grow."""

from functools import partial

from benchmarks.bench import Bench, heading, line
from benchmarks.crossing import MIB, cross

_SPARSE, _SLOW = ["--sparse"], ["--delay", 10]  # a slow link gets the longest segments
_FADING = [
    "--unknown",
    "--channel",
    "bsc:0.001",
    "--drift-to",
    "bsc:0.05",
    "--drift-shape",
    "switch",
    "--drift-uses",
    "300",
]


def run(bench: Bench) -> None:
    heading("Memory: ten times the file", "comparison", "time", "peak memory")
    bench.row("sparse, 160 MiB over 16 MiB", partial(_ten_times, bench, 16 * MIB, _SPARSE), [".1f", ".2f"])
    measure = partial(_ten_times, bench, 3 * MIB // 2, [], _FADING)
    bench.row("by the predictor, 15 MiB over 1.5 MiB", measure, [".1f", ".2f"])
    measure = partial(_ten_times, bench, 255 * 512, ["--lanes", 256, "--block-bits", 4096])
    bench.row("default, 1,275 KiB over 127.5 KiB, in 256 lanes", measure, [".1f", ".2f"])

    heading("Memory: the largest process, in one run", "transfer", "peak MiB")
    for label, size, send, emulator, how in (
        ("sparse, 160 MiB", 160, _SPARSE, [], {}),
        ("sparse, 160 MiB of zeros", 160, _SPARSE, [], {"zeros": True}),
        ("sparse, 48 MiB, noiseless, 10 ms", 48, _SPARSE, ["--channel", "bsc:0", "--delay", 10], {}),
        ("sparse, 36 MiB, 10 ms", 36, _SPARSE, _SLOW, {}),
        ("by the predictor, 8 MiB", 8, [], _FADING, {}),
        *(
            (
                f"sparse, hopeless: {real} with {assumed} assumed, 10 ms",
                160,
                _SPARSE,
                ["--channel", real, "--assume", assumed, *_SLOW],
                {"arrives": False},
            )
            for real, assumed in (("bsc:0.4", "bsc:0.01"), ("bsc:0.27", "bsc:0.1"))
        ),
        (
            "default, 4 MiB in 3,148 lanes, the planner's most",
            4,
            ["--lanes", 3148, "--block-bits", 4096],
            [],
            {},
        ),
    ):
        line(label, f"{cross(bench, size * MIB, send, emulator, **how).peak:.0f}")


def _ten_times(bench: Bench, size: int, *options: list[object]) -> tuple[float, float]:
    small, large = (cross(bench, size * times, *options) for times in (1, 10))
    return large.seconds / small.seconds, large.peak / small.peak
