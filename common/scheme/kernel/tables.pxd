# The channel, as the tables that common/scheme/model.py computes.
#
# Input regions are numbered over two turns of the circle, so that a shifted position t + u < 2
# needs no modulo: region r belongs to input symbol[r] and spans edge[r] to edge[r + 1].

from libc.stdint cimport uint8_t

cdef enum:
    MAX_SYMBOLS = 256

cdef struct Tables:
    int regions             # in one turn: the inputs that are in use
    int inputs, outputs
    const uint8_t* symbol   # [2 * regions]
    const double* edge      # [2 * regions + 1]
    const double* matrix    # [x][y]   p(y|x)
    const double* ratio     # [y][r]   p(y|x) / p(y), by which y stretches region r
    const double* image     # [y][r]   where y moves edge[r]: the paper's F_{W|Y}
    const double* steepest  # [y]      the largest ratio
    const double* below     # [x][y]   P(Y < y | x), to draw outputs from


cdef inline int locate(const double* edges, int count, double position) noexcept nogil:
    """Return the last of `count` ascending edges that is not above `position`, or 0 if there is none."""
    cdef int found = 0, half
    while count > 1:
        half = count >> 1
        found += half * (edges[found + half] <= position)
        count -= half
    return found


cdef inline int draw_output(const Tables* tables, int x, double uniform) noexcept nogil:
    return locate(tables.below + x * tables.outputs, tables.outputs, uniform)


cdef inline bint can_produce(const Tables* tables, int x, int y) noexcept nogil:
    return tables.matrix[x * tables.outputs + y] > 0
