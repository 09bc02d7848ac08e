"""The compiled kernel: the scheme of reference.py on a splay tree, for messages of up to 2^24 bits.

The source is in kernel/. Its .pxd files are header-only: they hold whole ``cdef inline`` functions, and have
no .pyx files. Cython can call into another module only through a function pointer, which the C compiler
cannot inline. With headers, the source has one file for each topic, yet a channel use compiles as one unit.
The headers use no Python objects, and run without the GIL. Read them in this order:

    scheme.pxd     the paper's three steps: shift, send, update
    tree.pxd       the splay tree that holds the posterior
    block.pxd      the state of one block; trimming
    reading.pxd    the stopping rule, and decoding
    bracket.pxd    bounds on the message of an unfinished block
    rare.pxd       estimates of error probabilities too small to count
    coasting.pxd   how the transmitter chooses most symbols without its tree
    horizon.pxd    the earliest use at which a block could end
    tables.pxd, numbers.pxd, philox.pxd    the channel, long integers, random numbers

The .pxi files, included below, wrap the headers in Python classes.

Do not use list comprehensions in compiled code: if one runs out of memory, Cython 3.3 frees an item twice.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy, memset

from common.scheme.kernel.block cimport (
    FINISHED, IMPOSSIBLE, LOST, MAX_GAIN, NO_MEMORY, OVERRUN, RUNNING, WHOLE_MESSAGE, Block, Code, Pivot,
    Status, close_block, open_block, start, start_with_prior,
)
from common.scheme.kernel.bracket cimport bracket
from common.scheme.kernel.coasting cimport (
    Coast, catch_up, coast_feedback, coast_send, is_nearly_due, start_coasting,
)
from common.scheme.kernel.horizon cimport Horizon, Speeds, find_speeds, horizon_of, is_reached
from common.scheme.kernel.numbers cimport add_count, byte_length, carry_out, digit_length
from common.scheme.kernel.philox cimport (
    MESSAGES, NOISE, PADS, SHIFTS, Purpose, Stream, next_integer, next_uniform, open_stream, philox,
)
from common.scheme.kernel.rare cimport Corrections, error_weight, weighed_use
from common.scheme.kernel.reading cimport (
    Run, Runs, bits_resolved, certainty, decode, doubt_of, likeliest, list_runs, message_mass, stop_rule,
    write_message,
)
from common.scheme.kernel.scheme cimport mirror_use, next_shift, send, shift, update
from common.scheme.kernel.tables cimport MAX_SYMBOLS, Tables, can_produce, draw_output
from common.scheme.kernel.tree cimport HEAD, RIGHT, Node, clear, discard, footprint, warm

from zlib import crc32

from common.scheme.code import MAX_BITS, SCHEMES
from common.scheme.confirmation import MAJORITY, confirmation_pair
from common.scheme.errors import failure

include "kernel/glue.pxi"
include "kernel/random.pxi"
include "kernel/posterior.pxi"
include "kernel/lanes.pxi"
include "kernel/mirrors.pxi"
include "kernel/trials.pxi"
