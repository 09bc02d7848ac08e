"""What peers can do beyond the first release. An ability is offered in the handshake, and never assumed."""

SPARSE, LEARNING, CAPACITY, RESUME, PATIENCE = "sparse", "learning", "capacity", "resume", "patience"
PROGRESS = "progress"
OURS = " ".join([SPARSE, LEARNING, CAPACITY, RESUME, PATIENCE, PROGRESS])

_NEEDED_FOR = {SPARSE: "sparse feedback (--sparse)", LEARNING: "an unknown channel (--unknown)"}


def has(offered: str | None, ability: str) -> bool:
    return ability in (offered or "").split()


def too_old(role: str, ability: str) -> str:
    """The refusal of a peer that lacks an ability."""
    return f"the {role} is too old for {_NEEDED_FOR[ability]}: upgrade it, or do without that option"
