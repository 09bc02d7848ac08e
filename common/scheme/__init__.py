"""Li and El Gamal's feedback scheme for one block, with no I/O.

Read ``reference.py`` first: it is the whole scheme in one page of NumPy. ``_kernel.pyx`` introduces the
compiled version, which the built-in schemes use.
"""

from common.compiled import require_compiled

require_compiled()

from common.scheme._kernel import shifts  # noqa: E402
from common.scheme.code import SCHEMES  # noqa: E402
from common.scheme.coders import Decoder, Encoder  # noqa: E402

__all__ = ["SCHEMES", "Decoder", "Encoder", "shifts"]
