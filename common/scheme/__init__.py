"""Li and El Gamal's feedback scheme, with no I/O. The compiled part is described in ``_kernel.pyx``."""

from common.scheme.code import SCHEMES
from common.scheme.coders import Decoder, Encoder

__all__ = ["SCHEMES", "Decoder", "Encoder"]
