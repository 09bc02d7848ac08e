# One channel use, in the paper's three steps: shift, send, update. ../reference.py has them in NumPy.
#
# Messages are intervals of [0, 1), stored as runs: consecutive messages of equal mass. Each input has a
# region of a second unit interval, and a message "lies under" the regions that it overlaps after the shift.
#
# Sliding the messages right by u is the same as sliding the regions' edges left by u. Each edge
# then cuts the message interval somewhere. The run that a cut falls in is split there and splayed
# under the one before, so that the cut runs (the pivots) form the tree's right spine:
#
#       head                    messages  | gap 0 |p0|  gap 1  |p1| gap 2 |
#           \                   regions   |    0    |     1      |   0    |
#            p0
#           /  \                Each gap is a subtree that lies under one region, so the update
#      gap 0    p1              is one lazy scale for each gap and one product for each pivot.
#              /  \             A pivot lies under several regions only when it is a single
#         gap 1    gap 2        message; one that holds most of the mass takes several cuts.
#
# Every change to a mass uses only + - * / in a fixed order. So the mirrors (the copies of the tree in the
# transmitter, the emulator and the receiver) agree bit for bit.

from libc.math cimport INFINITY, log1p
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from common.scheme.kernel.block cimport (
    FINISHED, IMPOSSIBLE, LOST, NO_MEMORY, POSTERIOR_MATCHING, RUNNING, UNIFORM_V, WHOLE_MESSAGE, Block,
    Pivot, Status, trim,
)
from common.scheme.kernel.numbers cimport append_bits
from common.scheme.kernel.philox cimport next_uniform
from common.scheme.kernel.reading cimport certainty, stop_rule
from common.scheme.kernel.tables cimport MAX_SYMBOLS, Tables, locate
from common.scheme.kernel.tree cimport (
    HEAD, HERE, LEFT, RIGHT, Node, Tree, attach, insert_after, raise_run, rescale, reserve, rotate, size,
    total,
)

cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t) noexcept nogil
    bint seldom "unlikely"(bint) noexcept nogil  # a hint that keeps a branch out of the paper's fast path


# ---- Cutting a run

cdef inline double clip(double value, double high) noexcept nogil:
    """Clamp a value to [0, high]. NaN becomes 0."""
    return min(value, high) if value > 0 else 0


cdef inline void refine(Block* block, Node* run) noexcept nogil:
    """Re-express a run's count in the finest unit that fits in 62 bits, as a range coder renormalises."""
    cdef int bits = min(leading_zeros(run.count) - 2, run.exponent)
    if run.mine[HERE]:
        block.offset = append_bits(block.offset, block.message, run.exponent, bits)
    run.count <<= bits
    run.exponent -= bits
    block.finest = min(block.finest, run.exponent)


cdef inline uint32_t split(Block* block, uint32_t index, int64_t kept) noexcept nogil:
    """Split a run after its first `kept` units. The rest become its right child, which is returned."""
    cdef Node* nodes = block.tree.node
    cdef Node* run = nodes + index
    cdef Node* rest = insert_after(&block.tree, index)
    cdef double unit = run.own / run.count
    cdef bint moves = run.mine[HERE] & (block.offset >= kept)
    rest.count = run.count - kept
    rest.exponent = run.exponent
    rest.own = unit * rest.count
    run.count = kept
    run.own = unit * kept
    rest.mine[HERE] = moves
    run.mine[HERE] ^= moves
    block.offset -= moves * kept
    attach(nodes, run, RIGHT, rest - nodes)
    return rest - nodes


cdef inline void fragment(Block* block, uint32_t index, double kept) noexcept nogil:
    """Split a single message, as posterior matching does. Only its last fragment has a nonzero count.

    The message point is uniform within its fragment, so it is sampled lazily: each cut draws only
    the side that the point is on.
    """
    cdef Node* nodes = block.tree.node
    cdef Node* run = nodes + index
    cdef Node* rest = insert_after(&block.tree, index)
    rest.count, run.count = run.count, 0
    rest.own, run.own = run.own * (1 - kept), run.own * kept
    if run.mine[HERE] and next_uniform(&block.points) >= kept:
        run.mine[HERE], rest.mine[HERE] = False, True
    attach(nodes, run, RIGHT, rest - nodes)
    block.fragmented = True


cdef inline double cut(Block* block, Pivot* pivot, double distance) noexcept nogil:
    """Cut the pivot's run at `distance` from its left edge; return the share of it before the cut."""
    cdef Node* nodes = block.tree.node
    cdef Node* run = nodes + pivot.node
    cdef uint32_t rest
    pivot.straddles = False
    if not run.own > 0:
        return 1
    if run.exponent:
        refine(block, run)
    cdef int64_t count = max(run.count, 1)  # a fragment may count 0
    cdef double units = clip(distance / run.own, 1) * count
    cdef int64_t whole = min(<int64_t>units, count - 1)

    if run.exponent or count > 1LL << 52:  # a unit is finer than the cut's own rounding
        split(block, pivot.node, max(whole, 1))
        return 1

    if whole:  # isolate the message that the cut falls in, and make it the pivot
        rest = split(block, pivot.node, whole)
        rotate(nodes, pivot.node, RIGHT, rest)
        pivot.node = rest
    if nodes[pivot.node].count > 1:
        split(block, pivot.node, 1)
    if block.code.scheme == POSTERIOR_MATCHING:
        fragment(block, pivot.node, units - whole)
        return 1
    pivot.straddles = True
    return units - whole


# ---- The whole-message scheme, which is not in the paper
#
# It makes the same cuts, and then gives each pivot to a single region. The update needs no change.

cdef inline int region_at(const Block* block, int v, double point) noexcept nogil:
    """Return the region over a point of pivot v, given as a fraction of the pivot's length."""
    cdef int region, found = block.pivot[v].first
    for region in range(block.pivot[v].first, block.pivot[v].last + 1):
        if point >= 0 and block.share[v + region] > 0:
            found = region
        point -= block.share[v + region]
    return found


cdef inline void give_whole(Block* block, int v, int chosen) noexcept nogil:
    """Give all of pivot v to one of the regions that it spans."""
    cdef int region
    for region in range(block.pivot[v].first, block.pivot[v].last + 1):
        block.share[v + region] = region == chosen


cdef inline void round_cuts(Block* block) noexcept nogil:
    """Give each message that a cut fell in to the region over its midpoint."""
    cdef int v
    for v in range(block.pivots):
        if block.pivot[v].straddles:
            give_whole(block, v, region_at(block, v, 0.5))


cdef inline void confirm(Block* block) noexcept nogil:
    """Give the message that holds most of the mass to the accept region, and the rest to the reject region.

    That message covers the middle of the interval. It becomes the only pivot, and spans one whole turn, from
    the reject region to the same region again.
    """
    cdef Node* nodes = block.tree.node
    cdef Pivot* pivot = block.pivot
    cdef int accept = block.code.accept, reject = block.code.reject, turn = block.code.tables.regions
    cdef double middle = nodes[HEAD].mass[RIGHT] / 2
    pivot.node = raise_run(&block.tree, HEAD, &middle)
    attach(nodes, nodes + HEAD, RIGHT, pivot.node)
    pivot.first = reject
    pivot.last = reject + turn
    pivot.straddles = True
    give_whole(block, 0, accept if accept > reject else accept + turn)
    block.pivots = 1


# ---- 1. Shift

cdef inline double next_shift(Block* block) noexcept nogil:
    return 0 if block.code.scheme == POSTERIOR_MATCHING else next_uniform(&block.shifts)


cdef inline Status shift(Block* block, double u) noexcept nogil:
    """Shift the messages by u, and cut them at every edge between two regions."""
    cdef const Tables* tables = &block.code.tables
    cdef Tree* tree = &block.tree
    if size(tree) >= block.trim_at and trim(block) == LOST:
        return LOST
    if not reserve(tree, 3 * tables.regions):
        return NO_MEMORY
    if seldom(block.code.scheme == WHOLE_MESSAGE) and certainty(block, 1 - block.code.majority) == FINISHED:
        confirm(block)
        return RUNNING

    cdef Node* nodes = tree.node
    cdef int first = locate(tables.edge, tables.regions, u), region, v = -1
    cdef int cuts = tables.regions - (u == tables.edge[first])  # an edge at the very end cuts nothing
    cdef double whole = nodes[HEAD].mass[RIGHT], passed = 0, distance, beyond
    cdef uint32_t top = HEAD
    cdef Pivot* pivot = NULL
    for region in range(first, first + cuts):
        distance = (tables.edge[region + 1] - u) * whole - passed
        if v < 0 or distance >= 0 and nodes[top].mass[RIGHT] > 0 and nodes[top].child[RIGHT]:
            v += 1
            pivot = block.pivot + v
            pivot.first = region
            pivot.node = raise_run(tree, top, &distance)
            block.share[v + region] = cut(block, pivot, distance)
            block.share[v + region + 1] = 1 - block.share[v + region]
            attach(nodes, nodes + top, RIGHT, pivot.node)
            top = pivot.node
            passed += nodes[top].mass[LEFT] + nodes[top].own
        else:  # one more cut through the same pivot
            beyond = clip(-distance / nodes[top].own, block.share[v + region]) if pivot.straddles else 0
            block.share[v + region] -= beyond
            block.share[v + region + 1] = beyond
        pivot.last = region + 1
    block.pivots = v + 1
    if seldom(block.code.scheme == WHOLE_MESSAGE):
        round_cuts(block)
    return RUNNING


# ---- 2. Send

cdef inline void add_row(double* sums, const Tables* tables, int region, double mass) noexcept nogil:
    cdef const double* row = tables.matrix + tables.symbol[region] * tables.outputs
    cdef int y
    if mass > 0:
        for y in range(tables.outputs):
            sums[y] += mass * row[y]


cdef inline int region_of_most_gain(const Block* block, int mine) noexcept nogil:
    """Apply equation (3): of the regions that pivot `mine` lies under, return the best for E[ln s'].

    With output y the message's mass becomes s' = ours / (ours + others), so -ln s' is
    log1p(others / ours). The others are summed directly, because 1 - s would round to 0.
    """
    cdef const Tables* tables = &block.code.tables
    cdef double ours[MAX_SYMBOLS]
    cdef double others[MAX_SYMBOLS]
    cdef double loss[MAX_SYMBOLS]
    cdef const Pivot* pivot = NULL
    cdef const Node* run = NULL
    cdef int v, region, y, best = block.pivot[mine].first
    cdef double expected, least = INFINITY

    for y in range(tables.outputs):
        ours[y] = others[y] = 0
    for v in range(block.pivots):
        pivot = block.pivot + v
        run = block.tree.node + pivot.node
        add_row(others, tables, pivot.first, run.mass[LEFT])
        for region in range(pivot.first, pivot.last + 1):
            add_row(&ours[0] if v == mine else &others[0], tables, region, run.own * block.share[v + region])
    add_row(others, tables, pivot.last, run.mass[RIGHT])
    for y in range(tables.outputs):
        loss[y] = log1p(clip(others[y] / ours[y], 1e300))

    for region in range(block.pivot[mine].first, block.pivot[mine].last + 1):
        if block.share[mine + region] > 0:
            expected = 0
            for y in range(tables.outputs):
                expected += tables.matrix[tables.symbol[region] * tables.outputs + y] * loss[y]
            if expected < least:
                best, least = region, expected
    return best


cdef inline int send(Block* block) noexcept nogil:
    """Return the symbol whose region the transmitter's message lies under, after a shift."""
    cdef int v, region = block.pivot[0].first
    cdef const Pivot* pivot
    cdef const Node* run
    for v in range(block.pivots):
        pivot = block.pivot + v
        run = block.tree.node + pivot.node
        if pivot.straddles and run.mine[HERE]:
            if block.code.scheme == UNIFORM_V:
                region = region_at(block, v, next_uniform(&block.points))
            elif block.code.scheme == WHOLE_MESSAGE:
                region = region_at(block, v, 0.5)
            else:
                region = region_of_most_gain(block, v)
            break
        region += run.mine[RIGHT] * (pivot.last - pivot.first)
    return block.code.tables.symbol[region]


# ---- 3. Update

cdef inline uint64_t fold(uint64_t digest, double value) noexcept nogil:
    """Mix a double's bits into the running digest that mirrors compare."""
    cdef uint64_t word = 0
    memcpy(&word, &value, sizeof(double))
    digest = (digest ^ word) * 0x9E3779B97F4A7C15ULL
    return digest ^ digest >> 32


cdef inline Status update(Block* block, int y) noexcept nogil:
    """Stretch what lies under each region by p(y|x) / p(y). An impossible y changes nothing."""
    cdef const double* ratio = block.code.tables.ratio + y * 2 * block.code.tables.regions
    cdef Node* nodes = block.tree.node
    cdef Pivot* pivot = NULL
    cdef Node* run = NULL
    cdef double evidence = 0, stretch
    cdef int v, region

    for v in range(block.pivots):
        pivot = block.pivot + v
        run = nodes + pivot.node
        stretch = ratio[pivot.first]
        if pivot.straddles:
            stretch = 0
            for region in range(pivot.first, pivot.last + 1):
                stretch += block.share[v + region] * ratio[region]
        pivot.stretch = stretch
        evidence += run.mass[LEFT] * ratio[pivot.first] + run.own * stretch
    evidence += run.mass[RIGHT] * ratio[pivot.last]
    # When each region holds its exact share of the mass, the evidence for a possible y is 1, up to rounding.
    # With whole messages, it can be as small as the mass of the only message that explains y.
    if not 1e-100 < evidence < 1e100 and not (block.code.scheme == WHOLE_MESSAGE and 1e-280 < evidence < 1):
        return IMPOSSIBLE

    cdef double norm = 1 / evidence
    rescale(run, RIGHT, ratio[pivot.last] * norm)
    cdef double after = run.mass[RIGHT]
    for v in reversed(range(block.pivots)):
        pivot = block.pivot + v
        run = nodes + pivot.node
        rescale(run, LEFT, ratio[pivot.first] * norm)
        run.own *= pivot.stretch * norm
        run.mass[RIGHT] = after
        after = total(run)
    nodes[HEAD].mass[RIGHT] = after

    block.digest = fold(fold(block.digest + y + 1, run.mass[LEFT]), run.own)
    block.pivots = 0
    block.uses += 1
    return RUNNING


cdef inline Status mirror_use(Block* block, int y) noexcept nogil:
    """Process one output: shift if that is not done yet, update, and apply the stopping rule."""
    cdef Status status = RUNNING if block.pivots else shift(block, next_shift(block))
    if status == RUNNING:
        status = update(block, y)
    return stop_rule(block) if status == RUNNING else status
