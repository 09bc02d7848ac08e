"""These are the ways in which a block can fail."""

from common.scheme.code import TREE_MEMORY

FAR_FROM_ASSUMED = "the channel is far from the one assumed"
# In the order of the kernel's Status.
_CAUSES = (
    "a block ran far past its expected length: the channel is much noisier than assumed",
    "the channel gave an output that the assumed channel cannot produce",
    f"the message became too unlikely to keep track of: {FAR_FROM_ASSUMED}",
    f"the message tree outgrew its {TREE_MEMORY >> 20} MiB: use fewer lanes or shorter blocks",
)


class CodingError(ValueError):
    """The scheme cannot go on with this block."""


def with_advice(reason: str) -> str:
    """Add what may lie behind a wrong model. Mirrors compare the bare reasons, so those never change."""
    if not reason.endswith((FAR_FROM_ASSUMED, *_CAUSES[:2])):
        return reason
    return (
        f"{reason}. A real link may also lose symbols, or have its noise in bursts: have the ends learn it, "
        "with --unknown or with the alphabets' sizes in place of a channel"
    )


def failure(index: int) -> CodingError:
    return CodingError(_CAUSES[index])
