# Coasting: how the transmitter chooses most symbols without touching the tree.
#
# While the message is tiny, the symbol depends only on its left edge t, and an output moves that
# to t' = F(t + u) - F(u), with F the paper's F_{W|Y}(.|y). So the transmitter tracks only t, with a
# bound on its distance from the message's position in the tree, and queues the outputs. When the bound
# reaches a region's edge, the tree processes the whole queue while it is in the cache, and t is read
# again. The symbols are always those that the tree would have chosen.

from libc.math cimport ldexp
from libc.stdint cimport uint8_t

from common.scheme.kernel.block cimport IMPOSSIBLE, RUNNING, Block, Status
from common.scheme.kernel.philox cimport Stream, next_uniform
from common.scheme.kernel.reading cimport left_edge
from common.scheme.kernel.scheme cimport mirror_use, next_shift, send, shift
from common.scheme.kernel.tables cimport Tables, can_produce, locate
from common.scheme.kernel.tree cimport warm

cdef enum:
    MAX_PENDING = 256

cdef struct Coast:      # all that a lane reads and writes in a round, stored apart from its tree
    bint busy
    double t
    double reach        # the whole message lies within this of t
    double longest      # no message is longer than this, so the block cannot have ended unnoticed
    double u
    int region          # of t + u, or -1 if the tree chose this symbol
    int x
    int pending, room   # the number of queued outputs, and the most that may be queued
    Stream shifts       # a copy of the block's stream, which runs ahead of it
    uint8_t y[MAX_PENDING]


cdef inline double rounding(const Tables* tables) noexcept nogil:
    """Return a generous bound on one use's rounding error in a position: 2^-49 for each sum involved."""
    return (tables.regions + 14) * (1.0 / 562949953421312.0)


cdef inline void read_position(Coast* coast, const Block* block) noexcept nogil:
    coast.pending = 0
    coast.room = min(block.code.max_uses - block.uses, MAX_PENDING)
    coast.longest = ldexp(1, -min(block.finest, 1000))
    coast.reach = 1
    if block.finest:
        coast.t = left_edge(block, &coast.reach)
        coast.reach += rounding(&block.code.tables)


cdef inline void start_coasting(Coast* coast, const Block* block) noexcept nogil:
    """Start coasting on a block that has just begun."""
    coast.busy = True
    coast.shifts = block.shifts
    read_position(coast, block)


cdef inline Status catch_up(Coast* coast, Block* block) noexcept nogil:
    """Update the tree with the queued outputs."""
    cdef Status status = RUNNING
    cdef int i
    warm(&block.tree, coast.pending * block.code.tables.regions)
    for i in range(coast.pending):
        status = mirror_use(block, coast.y[i])
        if status != RUNNING:
            return status
    read_position(coast, block)
    return status


cdef inline bint is_nearly_due(const Coast* coast, const Tables* tables) noexcept nogil:
    """Return whether the tree will soon have to catch up in any case."""
    return coast.pending > 0 and coast.reach * tables.regions > 1.0 / 128


cdef inline bint is_clear(Coast* coast, const Tables* tables) noexcept nogil:
    """Find the region over t + u, and return whether the whole message is certain to lie under it."""
    cdef double w = coast.t + coast.u
    coast.region = locate(tables.edge, 2 * tables.regions, w)
    return (tables.edge[coast.region] < w - coast.reach) & (w + coast.reach < tables.edge[coast.region + 1])


cdef inline Status coast_send(Coast* coast, Block* block, const Tables* tables) noexcept nogil:
    """Choose the next symbol, coast.x."""
    cdef Status status
    coast.u = next_uniform(&coast.shifts)
    if not is_clear(coast, tables):
        status = catch_up(coast, block)
        if status != RUNNING:
            return status
        if not is_clear(coast, tables):
            coast.region = -1
            status = shift(block, next_shift(block))
            if status == RUNNING:
                coast.x = send(block)
            return status
    coast.x = tables.symbol[coast.region]
    return RUNNING


cdef inline double moved(const Tables* tables, int y, int region, double position) noexcept nogil:
    """Return F_{W|Y}(position | y), for a position in the given region."""
    cdef int at = y * 2 * tables.regions + region
    return tables.image[at] + (position - tables.edge[region]) * tables.ratio[at]


cdef inline Status coast_feedback(Coast* coast, Block* block, const Tables* tables, int y) noexcept nogil:
    if not can_produce(tables, coast.x, y):
        return IMPOSSIBLE
    coast.y[coast.pending] = y
    coast.pending += 1
    if coast.region < 0:
        return catch_up(coast, block)
    coast.t = (moved(tables, y, coast.region, coast.t + coast.u)
               - moved(tables, y, locate(tables.edge, tables.regions, coast.u), coast.u))
    coast.reach = (coast.reach * tables.ratio[y * 2 * tables.regions + coast.region]
                   + rounding(tables) * (1 + tables.steepest[y]))
    coast.longest *= tables.steepest[y]
    if coast.longest >= 0.5 or coast.pending == coast.room:
        return catch_up(coast, block)
    return RUNNING
