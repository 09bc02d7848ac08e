"""How browsers and other tools name a download that is not finished."""

import re

_UNFINISHED = re.compile(
    r"""(?P<stem>.+)\.(?:
        part | part-frag\d+ | ytdl      # Firefox, Transmission, yt-dlp
        | crdownload | crswap           # Chrome, Edge and their kin
        | download                      # Safari, as a folder
        | opdownload | fdmdownload      # Opera, Free Download Manager
        | partial | filepart            # rclone, Internet Explorer, WinSCP
        | !qb | !ut | !bt               # BitTorrent clients
        | (?P<status>aria2 | lftp-pget-status)  # These lie beside a file that grows under its final name.
    )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_RANDOM_LETTERS = re.compile(r"\.[\w-]{8}(?=\.|$)", re.ASCII)


def is_unfinished(name: str) -> bool:
    """Return whether a file of this name belongs to a download that is under way."""
    return bool(_UNFINISHED.fullmatch(name))


def final_names(name: str) -> set[str]:
    """Return the names that this unfinished download may end up with. Firefox and rclone add random letters.

    >>> sorted(final_names("book.x7Kq-2Zp.pdf.part"))
    ['book.pdf', 'book.x7Kq-2Zp.pdf']
    """
    stem = name.rpartition(".")[0]
    return {stem, *(stem[: added.start()] + stem[added.end() :] for added in _RANDOM_LETTERS.finditer(stem))}


def grows_in_place(name: str) -> bool:
    """Return whether this file only records the status of a download that already has its final name."""
    match = _UNFINISHED.fullmatch(name)
    return bool(match and match["status"])
