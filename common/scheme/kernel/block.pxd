# The state of one block: the pseudo posterior of 2^bits messages, and its life cycle.
#
# Every process keeps the same Block. The transmitter's also records where its message is: the
# tree's `mine` marks lead to its run, and `offset` counts the units (of 2^exponent messages) before it.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from common.scheme.kernel.numbers cimport add_count, byte_length, digit_length
from common.scheme.kernel.philox cimport POINTS, SHIFTS, Stream, open_stream
from common.scheme.kernel.tables cimport Tables
from common.scheme.kernel.tree cimport (
    HEAD, HERE, LEFT, RIGHT, Node, Tree, attach, clear, discard, insert_after, prune, size,
)

cdef enum Scheme:  # in the order of SCHEMES, in code.py
    MAX_GAIN
    UNIFORM_V
    POSTERIOR_MATCHING
    WHOLE_MESSAGE

cdef enum Status:  # errors.py has the messages of the failures
    RUNNING
    FINISHED
    OVERRUN
    IMPOSSIBLE
    LOST
    NO_MEMORY

cdef enum:
    TRIM_PERIOD = 128   # the least number of new nodes between two trims

cdef struct Code:  # what the blocks of one transfer or experiment share; see code.py
    Tables tables
    Scheme scheme
    uint64_t seed
    int bits
    int64_t max_uses
    double epsilon      # 0: fixed length
    double trim         # the share of the mass that a trim may drop from each end
    uint32_t nodes      # the initial capacity of a tree
    int64_t budget      # bytes still available to the trees
    int accept, reject  # whole-message: the regions of the confirmation pair
    double majority     # whole-message: the mass above which a message is confirmed

cdef struct Pivot:  # a run that a cut fell in; see scheme.pxd
    uint32_t node
    int first, last     # the regions that its two ends lie under
    bint straddles      # it is a single message, divided among those regions
    double stretch      # the factor by which the last update multiplied its mass

cdef struct Block:
    Tree tree
    Code* code
    int bits
    int64_t uses
    uint64_t digest
    Stream shifts, points
    int finest          # the least exponent that any run has had
    bint fragmented     # posterior matching has cut a message in two
    uint32_t trim_at    # the tree size at which to trim next
    uint64_t* origin    # how many messages were trimmed on the left
    uint8_t* message
    int64_t offset
    int pivots          # 0, except between a shift and its update
    Pivot* pivot
    double* share       # [v + r]: the part of pivot v that lies under region r


cdef inline bint open_block(Block* block, Code* code) noexcept nogil:
    """Allocate a zeroed Block's arrays, for blocks of up to code.bits bits. Return False on failure."""
    block.code = code
    block.tree.budget = &code.budget
    block.origin = <uint64_t*>calloc(digit_length(code.bits), sizeof(uint64_t))
    block.message = <uint8_t*>calloc(byte_length(code.bits), 1)
    block.pivot = <Pivot*>calloc(code.tables.regions, sizeof(Pivot))
    block.share = <double*>calloc(3 * code.tables.regions, sizeof(double))
    return block.origin != NULL and block.message != NULL and block.pivot != NULL and block.share != NULL


cdef inline void close_block(Block* block) noexcept nogil:
    if block.code != NULL:
        discard(&block.tree)
        free(block.origin)
        free(block.message)
        free(block.pivot)
        free(block.share)


cdef inline bint reset(Block* block, uint64_t number, int bits, uint32_t nodes) noexcept nogil:
    block.bits = block.finest = bits
    block.uses = block.offset = block.pivots = block.fragmented = 0
    block.trim_at = TRIM_PERIOD
    memset(block.origin, 0, digit_length(bits) * sizeof(uint64_t))
    open_stream(&block.shifts, block.code.seed, SHIFTS, number)
    open_stream(&block.points, block.code.seed, POINTS, number)
    return clear(&block.tree, nodes)


cdef inline void prepend(Block* block, double mass, int exponent, bint mine) noexcept nogil:
    """Put a run of 2^exponent messages before all the others."""
    cdef Tree* tree = &block.tree
    cdef Node* run = insert_after(tree, HEAD)
    run.own = mass
    run.count = 1
    run.exponent = exponent
    run.mine[HERE] = mine
    attach(tree.node, tree.node + HEAD, RIGHT, run - tree.node)


cdef inline Status start(Block* block, uint64_t number, int bits, bint sending) noexcept nogil:
    """Begin a block of equally likely messages. If `sending`, block.message is the one to send."""
    if not reset(block, number, bits, block.code.nodes):
        return NO_MEMORY
    prepend(block, 1, bits, sending)
    return RUNNING


cdef inline Status start_with_prior(Block* block, const double* prior, int count, int mine) noexcept nogil:
    """Begin a block in which each message has a mass of its own. `mine` is -1 at a decoder."""
    cdef int message
    if not reset(block, 0, block.code.bits, count + block.code.nodes):
        return NO_MEMORY
    for message in reversed(range(count)):
        prepend(block, prior[message], 0, message == mine)
    block.finest = 0
    block.trim_at += count
    return RUNNING


cdef inline Status trim(Block* block) noexcept nogil:
    """Drop both ends of the interval, where the mass is negligible. Return LOST if the message was there."""
    cdef Tree* tree = &block.tree
    cdef Node* head = tree.node + HEAD
    cdef bint sending = head.mine[RIGHT]
    cdef double allowance = block.code.trim * head.mass[RIGHT]
    cdef uint32_t kept = tree.spares, i
    cdef Node* run
    prune(tree, LEFT, allowance)
    for i in range(kept, tree.spares):
        run = tree.node + tree.spare[i]
        add_count(block.origin, run.count, run.exponent)
    prune(tree, RIGHT, allowance)
    # A trim walks the tree's left and right spines, so a larger tree waits longer for its next one.
    block.trim_at = size(tree) + size(tree) // 4 + TRIM_PERIOD
    return LOST if sending and not head.mine[RIGHT] else RUNNING
