"""File names that a watched folder skips: unfinished downloads, and side files of editors and systems."""

import re

_UNFINISHED = re.compile(
    r"""(?P<stem>.+)\.(?:
        part | part-frag\d+ | ytdl      # Firefox, Transmission, yt-dlp
        | crdownload | crswap           # Chrome, Edge and related browsers
        | download                      # Safari, as a folder
        | opdownload | fdmdownload      # Opera, Free Download Manager
        | partial | filepart            # rclone, Internet Explorer, WinSCP
        | !qb | !ut | !bt               # BitTorrent clients
        | (?P<status>aria2 | lftp-pget-status)  # status files beside a download that has its final name
    )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_SIDE_FILE = re.compile(
    r"""  .+~ | \#.+\# | .+\.sw[opx]                # backups, autosaves and swap files: Emacs, Vim and others
        | .+___jb_(?:tmp|old|bak)___                # JetBrains
        | ~\$.+ | ~.+\.tmp                          # Microsoft Office
        | (?:eh)?thumbs(?:_vista)?\.db | desktop\.ini | Icon\r  # Windows Explorer, the macOS Finder
        # NTFS streams, which WSL and Samba store as files. Windows shows their colon as U+F03A.
        | .+[:\uf03a](?: Zone\.Identifier | SmartScreen | encryptable | com\.(?:apple|dropbox)\..+ )
          (?:[:\uf03a]\$DATA)?
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_RANDOM_LETTERS = re.compile(r"\.[\w-]{8}(?=\.|$)", re.ASCII)


def is_side_file(name: str) -> bool:
    """Return whether this is a backup, lock or metadata file that a program keeps beside the user's files."""
    return bool(_SIDE_FILE.fullmatch(name))


def is_unfinished(name: str) -> bool:
    """Return whether a file of this name belongs to a download in progress."""
    return bool(_UNFINISHED.fullmatch(name))


def final_names(name: str) -> set[str]:
    """Return the possible final names of an unfinished download. Firefox and rclone add random letters.

    >>> sorted(final_names("book.x7Kq-2Zp.pdf.part"))
    ['book.pdf', 'book.x7Kq-2Zp.pdf']
    """
    stem = name.rpartition(".")[0]
    return {stem, *(stem[: added.start()] + stem[added.end() :] for added in _RANDOM_LETTERS.finditer(stem))}


def grows_in_place(name: str) -> bool:
    """Return whether this file only records the status of a download that already has its final name."""
    match = _UNFINISHED.fullmatch(name)
    return bool(match and match["status"])
