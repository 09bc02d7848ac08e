"""Capabilities: the additions to protocol 1. Each is offered in the handshake, and never assumed."""

from common.coding.interfaces import MESSAGE, SPARSE, VERSION_2

LEARNING = "learning"
CAPACITY = "capacity"
RESUME = "resume"
SLOW_READER = "patience"
PROGRESS = "progress"
OBSERVED = "observed"
MEASURED = "measured"
ADVICE = "advice"
TIMEOUT = "timeout"

OURS = " ".join(
    [
        *(SPARSE, LEARNING, CAPACITY, RESUME, SLOW_READER, PROGRESS, VERSION_2, OBSERVED),
        *(MESSAGE, MEASURED, ADVICE, TIMEOUT),
    ]
)

_NEEDED_FOR = {
    SPARSE: "sparse feedback (--sparse)",
    LEARNING: "an unknown channel (--unknown)",
    MESSAGE: "a single message (--message)",
}


def has(offered: str | None, capability: str) -> bool:
    return capability in (offered or "").split()


def coding_version(offered: str | None) -> int:
    """Return the latest version of the coding that a peer can follow."""
    return 2 if has(offered, VERSION_2) else 1


def refusal(role: str, offered: str | None, needed: tuple[str, ...]) -> str | None:
    """Return the reason why a peer cannot take part, or None if it has offered all that is needed."""
    for capability in needed:
        if not has(offered, capability):
            return (
                f"the {role} is too old for {_NEEDED_FOR[capability]}: upgrade it, or do without that option"
            )
    return None
