"""A capability goes beyond the first release. It is offered in the handshake, and never assumed."""

from common.coding.seam import SPARSE

LEARNING, CAPACITY, RESUME, SLOW_READER, PROGRESS = "learning", "capacity", "resume", "patience", "progress"
OURS = " ".join([SPARSE, LEARNING, CAPACITY, RESUME, SLOW_READER, PROGRESS])

_NEEDED_FOR = {SPARSE: "sparse feedback (--sparse)", LEARNING: "an unknown channel (--unknown)"}


def has(offered: str | None, capability: str) -> bool:
    return capability in (offered or "").split()


def refusal(role: str, offered: str | None, needed: tuple[str, ...]) -> str | None:
    """Say why a peer cannot take part, if it has not offered all that is needed."""
    for capability in needed:
        if not has(offered, capability):
            return (
                f"the {role} is too old for {_NEEDED_FOR[capability]}: upgrade it, or do without that option"
            )
    return None
