# Bounds on the message of an unfinished block: a range of messages that holds nearly all the mass.
#
# Like the queries in reading.pxd, this does not modify the block.

from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from common.scheme.kernel.block cimport Block
from common.scheme.kernel.numbers cimport add_count, digit_length
from common.scheme.kernel.reading cimport Runs, list_runs
from common.scheme.kernel.tree cimport warm


cdef inline bint bracket(const Block* block, double tail, uint64_t* low, uint64_t* high) noexcept nogil:
    """Find `low` and `high` such that at most `tail` of the mass is below `low`, and from `high` on.

    Return False if memory ran out.
    """
    warm(&block.tree, block.tree.used)
    cdef Runs runs = list_runs(block)
    if runs.run == NULL:
        return False
    cdef int first = 0, last = runs.length - 1, i
    cdef double before = 0, after = 0
    while first < last and before + runs.run[first].mass <= tail:
        before += runs.run[first].mass
        first += 1
    while first < last and after + runs.run[last].mass <= tail:
        after += runs.run[last].mass
        last -= 1

    memcpy(low, block.origin, digit_length(block.bits) * sizeof(uint64_t))
    for i in range(first):
        add_count(low, runs.run[i].count, runs.run[i].exponent)
    memcpy(high, low, digit_length(block.bits) * sizeof(uint64_t))
    for i in range(first, last + 1):
        add_count(high, runs.run[i].count, runs.run[i].exponent)
    free(runs.run)
    return True
