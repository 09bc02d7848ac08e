# Conversions between Python's values and the kernel's. Every index that comes from Python is checked.

from libc.errno cimport ENOMEM


cdef extern from "<errno.h>" nogil:
    """
    #include <float.h>
    #if FLT_EVAL_METHOD == 2
    #error "Mirrors must round each result to a double, and x87 does not: compile with -msse2 -mfpmath=sse"
    #endif
    #define forget_errno() (errno = 0)
    """
    const int errno
    void forget_errno()


cdef const double* doubles(bytes table, Py_ssize_t count) except NULL:
    if table is None or len(table) != count * <Py_ssize_t>sizeof(double):
        raise ValueError("a table of the channel has the wrong size")
    return <const double*><const char*>table


cdef int load_tables(Tables* tables, tuple source) except -1:
    """Set the pointers into Model.tables, which the caller must keep alive."""
    cdef bytes symbol
    inputs, outputs, symbol, edge, matrix, ratio, image, steepest, below = source
    cdef int regions = len(symbol) // 2
    if not (2 <= regions <= inputs <= MAX_SYMBOLS and 1 <= outputs <= MAX_SYMBOLS and max(symbol) < inputs):
        raise ValueError("the channel's alphabets are out of range")
    tables.regions = regions
    tables.inputs, tables.outputs = inputs, outputs
    tables.symbol = symbol
    tables.edge = doubles(edge, 2 * regions + 1)
    tables.matrix = doubles(matrix, inputs * outputs)
    tables.ratio = doubles(ratio, outputs * 2 * regions)
    tables.image = doubles(image, outputs * 2 * regions)
    tables.steepest = doubles(steepest, outputs)
    tables.below = doubles(below, inputs * outputs)
    return 0


cdef class Holder:
    """The base class that owns a Code struct, built from a code.Code."""

    cdef Code code
    cdef tuple tables

    def __cinit__(self, code, *_args, **_kwargs):
        self.tables = code.model.tables
        load_tables(&self.code.tables, self.tables)
        self.code.scheme = SCHEMES.index(code.scheme)
        self.code.seed = code.seed
        self.code.bits = code.bits
        self.code.max_uses = code.max_uses
        self.code.epsilon = code.epsilon or 0
        self.code.trim = code.trim
        self.code.nodes = code.nodes
        self.code.budget = code.memory
        if not (1 <= self.code.bits <= MAX_BITS and self.code.max_uses >= 1 and 0 <= self.code.trim < 1e-9
                and 2 <= self.code.nodes < 1 << 24 and self.code.budget < 1LL << 34):
            raise ValueError("the code's parameters are out of range")
        if self.code.scheme == WHOLE_MESSAGE:
            symbols = self.code.tables.symbol[:self.code.tables.regions]
            accept, reject = confirmation_pair(code.model)
            self.code.accept = symbols.index(accept)
            self.code.reject = symbols.index(reject)
            self.code.majority = MAJORITY


cdef bint was_refused(Status status) noexcept nogil:
    """Return whether this thread's last step failed because malloc did, rather than the tree's budget."""
    if status != NO_MEMORY or errno != ENOMEM:
        return False
    forget_errno()
    return True


cdef int check(Status status) except -1:
    if was_refused(status):
        raise MemoryError
    if status > FINISHED:
        raise failure(status - FINISHED - 1)
    return 0


cpdef int check_symbols(bytes symbols, int alphabet) except -1:
    cdef const uint8_t* data = symbols
    cdef uint8_t highest = 0
    cdef Py_ssize_t i
    for i in range(len(symbols) if alphabet < 256 else 0):
        highest = max(highest, data[i])
    if highest >= alphabet:
        raise ValueError(f"symbol {highest} is outside the alphabet, 0 to {alphabet - 1}")
    return 0


cdef int load_message(Block* block, message, int bits) except -1:
    if message < 0 or int.bit_length(message) > bits:
        raise ValueError(f"the message does not fit in {bits} bits")
    cdef bytes data = int.to_bytes(message, byte_length(bits), "little")
    memcpy(block.message, <const char*>data, byte_length(bits))
    return 0


cdef object to_int(const uint8_t* data, int length):
    return int.from_bytes((<const char*>data)[:length], "little")


cdef object sum_to_int(const uint64_t* digits, int length):
    cdef bytearray data = bytearray(length)
    carry_out(digits, data, length)
    return int.from_bytes(data, "little")


cdef tuple snapshot(const Block* block):
    """Return a runs.Snapshot of the block."""
    cdef Runs runs = list_runs(block)
    if runs.run == NULL:
        raise MemoryError
    try:
        return (<char*>runs.run)[:runs.length * sizeof(Run)], likeliest(runs)
    finally:
        free(runs.run)


def count_messages(bytes records not None):
    """Count the messages that these runs hold."""
    cdef const Run* run = <const Run*><const char*>records
    cdef Py_ssize_t i, length = len(records) // sizeof(Run)
    cdef int bits = 0
    for i in range(length):
        if not 0 <= run[i].exponent <= MAX_BITS:
            raise ValueError("not a run")
        bits = max(bits, run[i].exponent + 96)
    cdef uint64_t* digits = <uint64_t*>calloc(digit_length(bits), sizeof(uint64_t))
    if digits == NULL:
        raise MemoryError
    try:
        for i in range(length):
            add_count(digits, run[i].count, run[i].exponent)
        return sum_to_int(digits, byte_length(bits))
    finally:
        free(digits)
