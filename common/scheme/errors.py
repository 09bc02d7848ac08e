"""These are the ways in which a block can fail."""

from common.scheme.code import TREE_MEMORY

# In the order of the kernel's Status.
_CAUSES = (
    "a block ran far past its expected length: the channel is much noisier than assumed",
    "the channel gave an output that the assumed channel cannot produce",
    "the message became too unlikely to keep track of: the channel is far from the one assumed",
    f"the message tree outgrew its {TREE_MEMORY >> 20} MiB: use fewer lanes or shorter blocks",
)


class CodingError(ValueError):
    """The scheme cannot go on with this block."""


def failure(index: int) -> CodingError:
    return CodingError(_CAUSES[index])
