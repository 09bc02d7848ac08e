# The error probability of a variable-length block, however small, by importance sampling.
#
# Run a receiver on outputs drawn from p(y), with no transmitter. Had message m been sent, each y would
# have come with probability p(y|x), where x is the symbol that the max-gain rule picks for m. So
#
#     P(m was sent, and these outputs came) / P(these outputs were drawn) = 2^-k * product of p(y|x) / p(y).
#
# That product equals m's mass s, except for the uses in which m lay under several regions and was stretched
# by a mixture of their ratios. A correction c accounts for those. The sum of s * c over all messages but
# the decoded one is then an unbiased estimate of the error probability, and never far from epsilon.

from libc.stdint cimport uint32_t
from libc.stdlib cimport free, realloc

from common.scheme.kernel.block cimport FINISHED, NO_MEMORY, RUNNING, Block, Pivot, Status, trim
from common.scheme.kernel.philox cimport next_uniform
from common.scheme.kernel.reading cimport Runs, likeliest, list_runs
from common.scheme.kernel.scheme cimport mirror_use, next_shift, region_of_most_gain, shift
from common.scheme.kernel.tables cimport Tables, draw_output, locate
from common.scheme.kernel.tree cimport Tree, size

cdef struct Corrections:  # one for each node, stored outside the tree so that a node fits one cache line
    double* of
    uint32_t used, capacity


cdef inline bint keep_up(Corrections* corrections, const Tree* tree) noexcept nogil:
    """Give each node that is new to the tree a correction of 1."""
    cdef void* moved
    if corrections.capacity < tree.capacity:
        moved = realloc(corrections.of, tree.capacity * sizeof(double))
        if moved == NULL:
            return False
        corrections.of = <double*>moved
        corrections.capacity = tree.capacity
    while corrections.used < tree.used:
        corrections.of[corrections.used] = 1
        corrections.used += 1
    return True


cdef inline Status weighed_use(Block* block, Corrections* corrections) noexcept nogil:
    """Make one use, with its output drawn from p(y)."""
    cdef const Tables* tables = &block.code.tables
    cdef uint32_t kept = block.tree.spares, i
    if size(&block.tree) >= block.trim_at:  # trim here, and not in shift, to see which nodes are freed
        trim(block)
        for i in range(kept, block.tree.spares):
            corrections.of[block.tree.spare[i]] = 1
    if shift(block, next_shift(block)) != RUNNING or not keep_up(corrections, &block.tree):
        return NO_MEMORY

    cdef int x = tables.symbol[locate(tables.edge, tables.regions, next_uniform(&block.points))]
    cdef int y = draw_output(tables, x, next_uniform(&block.points))
    cdef int pivots = block.pivots, v
    cdef const double* ratio = tables.ratio + y * 2 * tables.regions
    cdef const Pivot* pivot = block.pivot
    for v in range(pivots):
        if pivot[v].straddles:
            corrections.of[pivot[v].node] *= ratio[region_of_most_gain(block, v)]
    cdef Status status = mirror_use(block, y)
    for v in range(pivots):
        if pivot[v].straddles and pivot[v].stretch > 0:
            corrections.of[pivot[v].node] /= pivot[v].stretch
    return status


cdef inline double error_weight(Block* block, const Corrections* corrections, Status status) noexcept nogil:
    """Sum s * c over the messages in error, overwriting the tree's masses. Return -1 if out of memory."""
    cdef Runs runs = list_runs(block)
    if runs.run == NULL:
        return -1
    cdef int decoded = likeliest(runs) if status == FINISHED else -1, i
    cdef uint32_t node
    cdef double weight = 0
    free(runs.run)
    for node in range(corrections.used):
        block.tree.node[node].own *= corrections.of[node]
    runs = list_runs(block)
    if runs.run == NULL:
        return -1
    for i in range(runs.length):
        if i != decoded:
            weight += runs.run[i].mass
    free(runs.run)
    return weight
