"""An rANS entropy coder (Duda, 2009): a stack of bits from which symbols are popped and pushed.

The top 32 to 63 bits of the stack are the `head`, stored under a leading 1; the rest are 32-bit words. A
model gives each symbol a width out of 2^24 slots. A pop reads the symbol whose slots contain the head's
lowest 24 bits, and shrinks the head by that symbol's share. Random bits therefore yield symbols distributed
as the model, and a symbol of probability p consumes log2(1/p) bits. A push is the exact inverse.

Below the stack is an endless supply of pseudorandom words, so a pop never fails. The loops release the GIL.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcmp

from common.scheme.kernel.philox cimport SEGMENTS, open_stream

cdef enum:
    GUIDE_BITS = 10
    STRIDE = 1 << 16        # symbols pushed between two checks of the free space


# ---- Entropy models

cdef struct Cdf:            # indexed by rank; rank 0 is the likeliest symbol
    uint32_t edge[257]      # rank r has the slots from edge[r] up to edge[r + 1]
    uint8_t guide[1 << GUIDE_BITS]  # the first rank that a slot with these top bits can have

cdef struct Row:            # the model for one conditioning value
    const Cdf* cdf          # shared between rows with equal models, so that it stays in the L1 cache
    uint8_t symbol[256]     # of each rank
    uint8_t rank[256]       # of each symbol

cdef struct Table:
    int rows, symbols
    int flat                # nonzero if there is a single model, whose widths are all 2^flat
    Row* row
    Cdf* cdf


cdef inline bint share_out(uint32_t* edge, const double* weight, int symbols) noexcept nogil:
    """Give each rank of positive weight one slot, plus its proportional share of the other slots."""
    cdef double whole = 0, passed = 0
    cdef int x, present = 0, seen = 0
    for x in range(symbols):
        if not 0 <= weight[x] < 1e100:
            return False
        whole += weight[x]
        present += weight[x] > 0
    if not present:
        return False
    edge[0] = 0
    for x in range(symbols):
        passed += weight[x]
        seen += weight[x] > 0
        edge[x + 1] = <uint32_t>(passed / whole * (SLOTS - present)) + seen
    return True


cdef inline const Cdf* adopt(Cdf* cdfs, Cdf* cdf, int symbols) noexcept nogil:
    """Return the first entry of `cdfs` that equals `cdf`. If that is `cdf` itself, fill in its guide."""
    cdef int cell, rank = 0
    while memcmp(cdfs.edge, cdf.edge, (symbols + 1) * sizeof(uint32_t)):
        cdfs += 1
    for cell in range((cdfs == cdf) << GUIDE_BITS):
        while cdf.edge[rank + 1] <= <uint32_t>cell << (PRECISION - GUIDE_BITS):
            rank += 1
        cdf.guide[cell] = rank
    return cdfs


cdef inline int flatness(const Cdf* cdf, int symbols) noexcept nogil:
    cdef int rank, flat = 1
    while symbols << flat < SLOTS:
        flat += 1
    for rank in range(symbols + 1):
        if cdf.edge[rank] != <uint32_t>rank << flat:
            return 0
    return flat


cdef class EntropyModels:
    """Conditional pmfs of a symbol, one for each conditioning value.

    Each row of `order` lists the symbols, likeliest first. `weights` holds their weights, as doubles.
    """

    cdef Table table

    def __cinit__(self, bytes order not None, bytes weights not None, int symbols):
        cdef Py_ssize_t i, rank, rows = len(order) // max(symbols, 1)
        if not (1 <= symbols <= 256 and 1 <= rows <= 256 and len(weights) == rows * symbols * 8):
            raise ValueError("there are 1 to 256 models, of 1 to 256 symbols")
        cdef const uint8_t* symbol = checked(order, rows * symbols, symbols)
        cdef const double* weight = <const double*><const char*>weights
        cdef Table* table = &self.table
        table.rows, table.symbols = rows, symbols
        table.row, table.cdf = <Row*>calloc(rows, sizeof(Row)), <Cdf*>malloc(rows * sizeof(Cdf))
        if table.row == NULL or table.cdf == NULL:
            raise MemoryError
        for i in range(rows):
            if not share_out(table.cdf[i].edge, weight + i * symbols, symbols):
                raise ValueError("a model's weights must be finite, not negative, and not all zero")
            table.row[i].cdf = adopt(table.cdf, table.cdf + i, symbols)
            for rank in range(symbols):
                table.row[i].symbol[rank] = symbol[i * symbols + rank]
                table.row[i].rank[symbol[i * symbols + rank]] = rank
        table.flat = flatness(table.cdf, symbols) if rows == 1 else 0

    def __dealloc__(self):
        free(self.table.row)
        free(self.table.cdf)


# ---- The two loops

cdef inline void pop_symbols(Bits* bits, Table table, const uint8_t* given, uint8_t* out, Py_ssize_t at,
                             Py_ssize_t step, Py_ssize_t count) noexcept nogil:
    cdef Bits here = bits[0]  # a copy can stay in registers
    cdef uint64_t head = here.head, slot, rank
    cdef const Row* row
    cdef const uint32_t* edge
    cdef Py_ssize_t _
    for _ in range(count):
        row = table.row + (given[at] if given != NULL else 0)
        slot = head & (SLOTS - 1)
        if table.flat:  # the same as below, with no look-up
            rank = slot >> table.flat
            head = head >> PRECISION << table.flat | slot & ((1 << table.flat) - 1)
        else:
            edge = &row.cdf.edge[0]
            rank = row.cdf.guide[slot >> (PRECISION - GUIDE_BITS)]
            while edge[rank + 1] <= slot:
                rank += 1
            head = (edge[rank + 1] - edge[rank]) * (head >> PRECISION) + (slot - edge[rank])
        if head >> 32 == 0:
            head = head << 32 | pop_word(&here)
        out[at] = row.symbol[rank]
        at += step
    here.head = head
    bits[0] = here


cdef inline bint push_symbols(Bits* bits, Table table, const uint8_t* given, const uint8_t* symbols,
                              Py_ssize_t at, Py_ssize_t step, Py_ssize_t count) noexcept nogil:
    """Push symbols, and return False if one has no slot. Requires room for one word per symbol."""
    cdef uint64_t head = bits.head, width = 1
    cdef uint32_t* word = bits.word + bits.top
    cdef const Row* row
    cdef const uint32_t* edge
    cdef Py_ssize_t _
    for _ in range(count):
        row = table.row + (given[at] if given != NULL else 0)
        edge = row.cdf.edge + row.rank[symbols[at]]
        width = edge[1] - edge[0]
        if width == 0:
            break
        if head >> (64 - PRECISION) >= width:
            word[0] = <uint32_t>head
            word += 1
            head >>= 32
        if table.flat:  # the same as below, with no division
            head = head >> table.flat << PRECISION | head & (width - 1) | edge[0]
        else:
            head += head // width * (SLOTS - width) + edge[0]
        at += step
    bits.head, bits.top = head, word - bits.word
    return width != 0


# ---- For Python

cdef const uint8_t* rows_given(bytes given, Py_ssize_t count, EntropyModels models) except? NULL:
    if given is None:
        return NULL
    return checked(given, count, models.table.rows)


cdef class AnsStack:
    """The stack for one segment of a payload. Not thread-safe.

    It starts with `data`, scrambled, with the first bytes on top. A push that takes it beyond `limit` bits
    raises OverflowError.
    """

    def __cinit__(self, bytes data not None, uint64_t seed, uint64_t segment, int64_t limit):
        cdef const uint8_t* byte = data
        cdef Py_ssize_t i, j, length = len(data), words = (length + 3) // 4
        cdef uint32_t word
        self.limit = limit
        self.reserve(words)
        open_stream(&self.bits.pads, seed, SEGMENTS, segment)
        with nogil:
            for i in range(words):
                word = 0
                for j in range(min(4, length - 4 * i)):
                    word |= <uint32_t>byte[4 * i + j] << 8 * j
                self.bits.word[words - 1 - i] = word ^ next_pad(&self.bits)
        self.bits.top = words
        self.bits.head = 1ULL << 32 | pop_word(&self.bits)

    def __dealloc__(self):
        free(self.bits.word)

    cdef int reserve(self, int64_t words) except -1:
        cdef int64_t room = self.bits.top + words
        cdef void* grown
        if room > self.bits.room:
            room += room // 8
            grown = realloc(self.bits.word, room * sizeof(uint32_t))
            if grown == NULL:
                raise MemoryError
            self.bits.word, self.bits.room = <uint32_t*>grown, room
        return 0

    cdef int head_length(self) noexcept:
        cdef int length = 32
        while self.bits.head >> length > 1:
            length += 1
        return length

    def __len__(self):
        """Return the number of bits, excluding the pseudorandom supply."""
        return self.head_length() + 32 * self.bits.top

    def pop(self, EntropyModels models not None, Py_ssize_t count, bytes given=None, bint backwards=False):
        """Pop `count` symbols. Symbol i uses the model `given[i]`, or the first model if there is none."""
        if count < 0:
            raise ValueError("the count is negative")
        cdef const uint8_t* row = rows_given(given, count, models)
        cdef bytes symbols = PyBytes_FromStringAndSize(NULL, count)
        cdef uint8_t* out = symbols
        with nogil:
            pop_symbols(&self.bits, models.table, row, out, backwards * (count - 1), 1 - 2 * backwards, count)
        return symbols

    def push(self, EntropyModels models not None, bytes symbols not None, bytes given=None,
             bint backwards=False):
        """Push symbols. A push and a pop in opposite directions undo each other."""
        cdef Py_ssize_t count = len(symbols), at = backwards * (count - 1), step = 1 - 2 * backwards, stride
        cdef const uint8_t* symbol = checked(symbols, count, models.table.symbols)
        cdef const uint8_t* row = rows_given(given, count, models)
        cdef bint possible
        while count:
            stride = min(count, STRIDE)
            self.reserve(stride)
            with nogil:
                possible = push_symbols(&self.bits, models.table, row, symbol, at, step, stride)
            if not possible:
                raise ValueError("a symbol has no weight in its model")
            if len(self) > self.limit:
                raise OverflowError
            at, count = at + step * stride, count - stride

    def push_decisions(self, decisions not None):
        """Push an array of uint16 decisions in reverse, so that `pop_decision` returns them in order."""
        view = memoryview(decisions)
        cdef const uint16_t* decision = <const uint16_t*>elements(view, "H", 1)
        cdef Py_ssize_t i, end = len(view)
        while end:
            self.reserve(STRIDE)
            with nogil:
                for i in reversed(range(max(end - STRIDE, 0), end)):
                    push_decision(&self.bits, max(decision[i] >> 1, 1), decision[i] & 1)
            if len(self) > self.limit:
                raise OverflowError
            end = max(end - STRIDE, 0)

    def pop_bits(self, int words, bint peek=False):
        """Remove the top 32 · `words` bits, and return them as big-endian bytes.

        With `peek`, leave the stack unchanged.
        """
        if not 0 <= words <= 1024:
            raise ValueError("the number of words is out of range")
        cdef bytes top = PyBytes_FromStringAndSize(NULL, 4 * words)
        cdef uint8_t* out = top
        cdef int i, j, kept = self.head_length() - 32
        cdef Bits bits = self.bits
        for i in range(words):
            for j in range(4):
                out[4 * i + j] = <uint8_t>(bits.head >> (kept + 24 - 8 * j))
            bits.head = (1ULL << kept | bits.head & ((1ULL << kept) - 1)) << 32 | pop_word(&bits)
        if not peek:
            self.bits = bits
        return top

    def push_bits(self, bytes top not None, uint64_t length):
        """Undo a `pop_bits` from a stack of `length` bits. `length` sets the size of the head."""
        cdef const uint8_t* byte = top
        cdef Py_ssize_t i, j, words = len(top) // 4
        cdef int kept = length % 32
        cdef uint64_t head = self.bits.head, word
        self.reserve(words)
        for i in reversed(range(words)):
            self.bits.word[self.bits.top] = <uint32_t>head
            self.bits.top += 1
            word = 1
            for j in range(4):
                word = word << 8 | byte[4 * i + j]
            head = word << kept | head >> 32 & ((1ULL << kept) - 1)
        self.bits.head = head

    def drain(self, Py_ssize_t length):
        """Return the original `length` bytes, once every operation is undone. Consumes the stack."""
        if length < 0:
            raise ValueError("the length is negative")
        cdef bytes data = PyBytes_FromStringAndSize(NULL, length)
        cdef uint8_t* byte = data
        cdef Py_ssize_t i, j
        cdef uint32_t word
        with nogil:
            self.bits.pads.drawn = self.bits.half = 0
            for i in range((length + 3) // 4):
                word = pop_word(&self.bits) if i else <uint32_t>self.bits.head
                word ^= next_pad(&self.bits)
                for j in range(min(4, length - 4 * i)):
                    byte[4 * i + j] = <uint8_t>(word >> 8 * j)
        return data
