# Queries on a block: whether it has ended, and which message is the likeliest.
#
# Nothing here writes to the tree, so a process that queries often still agrees, bit for bit,
# with one that never does.

from libc.math cimport INFINITY, frexp, ldexp, log2
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.stdlib cimport free, malloc

from common.scheme.kernel.block cimport FINISHED, NO_MEMORY, OVERRUN, RUNNING, Block, Status
from common.scheme.kernel.numbers cimport add_count, byte_length, carry_out
from common.scheme.kernel.tree cimport HEAD, HERE, LEFT, RIGHT, Node, size

cdef struct Run:  # runs.py has the same layout as a numpy dtype
    double mass
    int64_t count
    int32_t exponent
    int32_t mine

cdef struct Runs:
    Run* run
    int length

cdef struct Visit:
    uint32_t node
    double factor


cdef inline void append_run(Runs* runs, const Node* node, double factor, bint continues) noexcept nogil:
    if not continues:
        runs.run[runs.length] = Run(0, max(node.count, 1), node.exponent, False)
        runs.length += 1
    cdef Run* run = runs.run + runs.length - 1
    run.mine |= node.mine[HERE]
    if node.own > 0 and factor > 0:
        run.mass += node.own * factor


cdef inline Runs list_runs(const Block* block) noexcept nogil:
    """List the runs in message order, joining fragments. The caller frees `run`; NULL means no memory."""
    cdef const Node* nodes = block.tree.node
    cdef const Node* node
    cdef Runs runs = Runs(<Run*>malloc(size(&block.tree) * (sizeof(Run) + sizeof(Visit))), 0)
    if runs.run == NULL:
        return runs
    cdef Visit* waiting = <Visit*>(runs.run + size(&block.tree))
    cdef uint32_t index = nodes[HEAD].child[RIGHT], depth = 0
    cdef double factor = nodes[HEAD].scale[RIGHT] / nodes[HEAD].mass[RIGHT]
    cdef bint continues = False
    cdef int side
    while index or depth:
        if index:
            waiting[depth] = Visit(index, factor)
            depth += 1
            node = nodes + index
            side = LEFT
        else:
            depth -= 1
            node = nodes + waiting[depth].node
            factor = waiting[depth].factor
            side = RIGHT
            append_run(&runs, node, factor, continues)
            continues = node.count == 0
        index = node.child[side]
        factor = factor * node.scale[side] if node.mass[side] > 0 else 0
    return runs


cdef inline double message_mass(const Run* run) noexcept nogil:
    return ldexp(run.mass / run.count, -run.exponent)


cdef inline int likeliest(Runs runs) noexcept nogil:
    """Return the first run with the likeliest messages, even if every mass would underflow a double."""
    cdef int i, best = 0, power = 0
    cdef double unit, fraction, height, highest = -INFINITY, best_fraction = 0, best_unit = 0
    for i in range(runs.length):
        unit = runs.run[i].mass / runs.run[i].count
        if unit <= best_unit and runs.run[i].exponent >= runs.run[best].exponent:
            continue  # the usual case, which needs no call of frexp
        fraction = frexp(unit, &power)
        height = power - runs.run[i].exponent
        if fraction > 0 and (height > highest or height == highest and fraction > best_fraction):
            best = i
            best_unit = unit
            best_fraction = fraction
            highest = height
    return best


cdef inline double doubt_of(Runs runs, int best) noexcept nogil:
    """Return the mass of all messages but one of run `best`. A sum stays accurate where 1 - s would not."""
    cdef double doubt = runs.run[best].mass - message_mass(runs.run + best)
    cdef int i
    for i in range(runs.length):
        if i != best:
            doubt += runs.run[i].mass
    return min(doubt, 1)


cdef inline void write_message(Block* block, Runs runs, int best) noexcept nogil:
    """Set block.message to the first message of run `best`. That overwrites the origin, ending the block."""
    cdef int i
    for i in range(best):
        add_count(block.origin, runs.run[i].count, runs.run[i].exponent)
    carry_out(block.origin, block.message, byte_length(block.bits))


cdef inline Status decode(Block* block) noexcept nogil:
    """End the block, with the longest interval's message in block.message."""
    cdef Runs runs = list_runs(block)
    if runs.run == NULL:
        return NO_MEMORY
    write_message(block, runs, likeliest(runs))
    free(runs.run)
    return RUNNING


cdef inline Status judge_fragments(const Block* block, double epsilon) noexcept nogil:
    """Do the work of `judge` for posterior matching, in which a message may span several nodes."""
    cdef Runs runs = list_runs(block)
    if runs.run == NULL:
        return NO_MEMORY
    cdef int i, best = 0
    cdef double others = 0
    for i in range(1, runs.length):
        others += min(runs.run[i].mass, runs.run[best].mass)
        if runs.run[i].mass > runs.run[best].mass:
            best = i
    cdef bint sure = others <= epsilon and runs.run[best].count == 1 and not runs.run[best].exponent
    free(runs.run)
    return FINISHED if sure else RUNNING


cdef inline Status judge(const Block* block, double epsilon) noexcept nogil:
    """Return FINISHED if one message holds all but epsilon. Descend towards the mass, summing the rest."""
    cdef const Node* nodes = block.tree.node
    cdef const Node* node = nodes + HEAD
    cdef double allowed = epsilon * node.mass[RIGHT], others = 0, factor = 1
    cdef int side = RIGHT
    while others <= allowed and node.child[side]:
        factor *= node.scale[side]
        node = nodes + node.child[side]
        side = node.mass[RIGHT] > node.mass[LEFT]
        if node.own >= node.mass[side]:
            others += factor * (node.mass[LEFT] + node.mass[RIGHT])
            return FINISHED if others <= allowed and node.count == 1 and not node.exponent else RUNNING
        others += factor * (node.mass[1 - side] + node.own)
    return RUNNING


cdef inline Status certainty(const Block* block, double epsilon) noexcept nogil:
    """Return FINISHED if all messages but the likeliest hold at most epsilon of the mass."""
    if block.finest:  # no message has a run to itself yet
        return RUNNING
    return judge_fragments(block, epsilon) if block.fragmented else judge(block, epsilon)


cdef inline Status stop_rule(const Block* block) noexcept nogil:
    """Return the block's status after an update: whether it continues, has finished, or has overrun."""
    cdef Status status = certainty(block, block.code.epsilon) if block.code.epsilon else RUNNING
    if status == RUNNING and block.uses >= block.code.max_uses:
        return OVERRUN if block.code.epsilon else FINISHED
    return status


cdef inline double left_edge(const Block* block, double* width) noexcept nogil:
    """Return the paper's t for the unit that holds the transmitter's message, and set that unit's width."""
    cdef const Node* nodes = block.tree.node
    cdef const Node* node = nodes + HEAD
    cdef double factor = 1 / node.mass[RIGHT], before = 0
    cdef int side = RIGHT
    while not node.mine[HERE] and node.child[side]:
        factor *= node.scale[side]
        node = nodes + node.child[side]
        side = node.mine[RIGHT]
        before += side * factor * (node.mass[LEFT] + node.own)
    width[0] = factor * node.own / node.count
    return before + factor * node.mass[LEFT] + width[0] * block.offset


cdef inline double bits_resolved(const Block* block) noexcept nogil:
    """Return the block's progress in bits: log2 of the gain in mass of a message at the latest cut."""
    cdef const Node* root = block.tree.node + block.tree.node[HEAD].child[RIGHT]
    cdef double unknown = block.finest + 62 if block.uses else block.bits
    if root.own > 0:
        unknown = root.exponent + log2(max(root.count, 1) / root.own)
    return max(block.bits - unknown, 0)
