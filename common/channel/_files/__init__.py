"""Channel files."""

import json
from pathlib import Path
from typing import Any

from common.channel._checks import ChannelError


def read(path: str) -> tuple[Any, Any]:
    """The matrix in a CSV or JSON file, and its input pmf if it gives one."""
    try:
        text = Path(path).read_text(encoding="utf-8-sig").strip()
        if not text.startswith(("[", "{")):
            return [[float(cell) for cell in line.split(",")] for line in text.splitlines() if line], None
        document = json.loads(text)
    except (OSError, ValueError) as error:
        raise ChannelError(str(error)) from None
    if isinstance(document, dict):
        return document.get("matrix"), document.get("input_pmf")
    return document, None
