"""The ways in which a block can fail, and their messages."""

from common.scheme.code import TREE_MEMORY

# Peers compare these texts, so they must never change.
FAR_FROM_ASSUMED = "the channel is far from the one assumed"
TOO_FAST = "the channel changes too fast to follow"
OVERRUN = "a block ran far past its expected length: the channel is much noisier than assumed"
IMPOSSIBLE = "the channel gave an output that the assumed channel cannot produce"
LOST = f"the message became too unlikely to keep track of: {FAR_FROM_ASSUMED}"
NO_MEMORY = f"the message tree outgrew its {TREE_MEMORY >> 20} MiB: use fewer lanes or shorter blocks"

_CAUSES = (OVERRUN, IMPOSSIBLE, LOST, NO_MEMORY)  # in the order of the kernel's Status


class CodingError(ValueError):
    """A block or a transfer that cannot continue, usually because the link does not match its channel.

    Examples
    --------
    >>> from shiftmatch import Channel, CodingError, Encoder
    >>> encoder = Encoder(Channel.parse("bsc:0"), bits=1, message=0, shifts=[0.0])
    >>> try:
    ...     encoder.feedback(1 - encoder.send())
    ... except CodingError as error:
    ...     print(error)
    this channel cannot turn input 0 into output 1
    """


class RuleError(CodingError):
    """A user's rule that raised an exception, returned an invalid assignment, or did not converge."""


def with_advice(reason: str) -> str:
    """Return a failure's reason for display, with the likely causes of a wrong channel model added."""
    if reason.endswith(TOO_FAST):  # the symptom does not show that anything changed
        causes = (
            "the link is too noisy to learn, loses the start or end of each round trip, or changes too fast"
        )
        return reason.removesuffix(TOO_FAST) + causes
    if not reason.endswith((FAR_FROM_ASSUMED, OVERRUN, IMPOSSIBLE)):
        return reason
    return (
        f"{reason}. A real link may also lose symbols, or have its noise in bursts: have the ends learn it, "
        "with --unknown or with the alphabets' sizes in place of a channel"
    )


def failure(index: int) -> CodingError:
    """Return the error for one of the kernel's failure statuses, counted from 0."""
    return CodingError(_CAUSES[index])
