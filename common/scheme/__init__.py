"""This is Li and El Gamal's feedback scheme, with no I/O. ``_kernel.pyx`` describes the compiled part."""

from common.compiled import require_compiled

require_compiled()

from common.scheme._kernel import shifts  # noqa: E402
from common.scheme.code import SCHEMES  # noqa: E402
from common.scheme.coders import Decoder, Encoder  # noqa: E402

__all__ = ["SCHEMES", "Decoder", "Encoder", "shifts"]
