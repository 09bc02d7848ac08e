"""The progress bar shows the time left only while it means something."""

from common.shell.display import TimeLeft


def test_the_time_left_is_blank_at_first_and_during_a_stall():
    now = 0
    time_left = TimeLeft(lambda: now)
    shown = {}
    for now, fraction in [(0, 0), (5, 1e-9), (8, 2e-9), (15, 0.5), (17, 0.5), (19, 0.5), (25, 0.8)]:
        time_left.note(fraction)
        shown[now] = time_left.__rich__()
    assert shown == {0: "", 5: "", 8: "", 15: "10.0 s left", 17: "10.0 s left", 19: "", 25: "5.0 s left"}
