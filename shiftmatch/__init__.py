"""Feedback coding for any discrete memoryless channel (Li and El Gamal, IEEE Trans. Inf. Theory, 2015).

Theory is in ``shiftmatch.analysis``, Monte Carlo in ``shiftmatch.simulation``, and the paper's
figures in ``shiftmatch.reproduce``. ``shiftmatch.reference`` states the schemes in plain Python.
"""

import sys
from importlib import import_module

from shiftmatch._shadowing import SubmoduleGuard as _SubmoduleGuard
from shiftmatch._shadowing import require_unshadowed as _require_unshadowed

__version__ = "0.4.0"
__all__ = ["Channel", "ChannelError", "CodingError", "DataDecoder", "DataEncoder", "Decoder", "Encoder"]

# Each name is imported on first use, because the command runs this file before it can handle Ctrl-C.
_HOMES = {
    "Channel": "common.channel",
    "ChannelError": "common.channel",
    "CodingError": "common.scheme.errors",
    "DataDecoder": "common.coding.data",
    "DataEncoder": "common.coding.data",
    "Decoder": "common.scheme",
    "Encoder": "common.scheme",
}

sys.meta_path.insert(0, _SubmoduleGuard)

TYPE_CHECKING = False  # stands in for typing.TYPE_CHECKING, since typing is slow to import
if TYPE_CHECKING:
    from common.channel import Channel, ChannelError
    from common.coding.data import DataDecoder, DataEncoder
    from common.scheme import Decoder, Encoder
    from common.scheme.errors import CodingError
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'shiftmatch' has no attribute {name!r}")
        _require_unshadowed(_HOMES[name])
        globals()[name] = getattr(import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
