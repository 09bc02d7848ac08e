# One block, stepped from Python. Encoder and Decoder are built on it.

cdef enum:
    PICKLE_FORMAT = 1   # increment it whenever Posterior.arrays or their structs change


cdef class Posterior(Holder):
    """The (pseudo) posterior of block `number` of a code. With a `message`, it is the transmitter's."""

    cdef Block block
    cdef bint sending
    cdef object parameters

    def __cinit__(self, code, message=None, bytes prior=None, uint64_t number=0):
        cdef Py_ssize_t count
        self.parameters = code
        self.sending = message is not None
        if not open_block(&self.block, &self.code):
            raise MemoryError
        if prior is None:
            load_message(&self.block, message or 0, self.code.bits)
            check(start(&self.block, number, self.code.bits, self.sending))
        else:
            count = len(prior) // sizeof(double)
            if not (2 <= count <= 1 << min(self.code.bits, 20) and 0 <= (message or 0) < count):
                raise ValueError("the prior or the message is out of range")
            mine = message if self.sending else -1
            check(start_with_prior(&self.block, doubles(prior, count), count, mine))

    def __dealloc__(self):
        close_block(&self.block)

    @property
    def uses(self):
        return self.block.uses

    @property
    def digest(self):
        return self.block.digest

    @property
    def finished(self):
        return stop_rule(&self.block) == FINISHED

    @property
    def doubt(self):
        cdef Runs runs = list_runs(&self.block)
        if runs.run == NULL:
            raise MemoryError
        cdef double doubt = doubt_of(runs, likeliest(runs))
        free(runs.run)
        return doubt

    def is_sure(self, double epsilon):
        cdef Status status = certainty(&self.block, epsilon)
        check(status)
        return status == FINISHED

    cdef int check_alive(self) except -1:
        return check(LOST if self.sending and not self.block.tree.node[HEAD].mine[RIGHT] else RUNNING)

    def shift(self, u=None):
        """Make this use's shift, unless that is done. The shift is `u`, or else the seed's next."""
        cdef Stream shifts = self.block.shifts
        cdef Status status
        self.check_alive()
        if u is not None and not 0 <= u < 1:
            raise ValueError("a shift lies in [0, 1)")
        if not self.block.pivots:
            status = shift(&self.block, next_shift(&self.block) if u is None else u)
            if status != RUNNING:
                self.block.shifts = shifts
            check(status)

    def send(self):
        if not (self.sending and self.block.pivots):
            raise ValueError("only a transmitter sends, and after a shift")
        return send(&self.block)

    def update(self, int y):
        if not (0 <= y < self.code.tables.outputs and self.block.pivots):
            raise ValueError("an update needs a shift, and an output in the alphabet")
        check(update(&self.block, y))

    def runs(self):
        return snapshot(&self.block)

    def origin(self):
        """Return the first message that has not been trimmed."""
        return sum_to_int(self.block.origin, byte_length(self.block.bits))

    # ---- Copying and pickling

    cdef list arrays(self):
        """List the address and size of everything that the block points to."""
        cdef Block* block = &self.block
        cdef size_t regions = self.code.tables.regions
        return [
            (<size_t>block.tree.node, block.tree.used * sizeof(Node)),
            (<size_t>block.tree.spare, block.tree.spares * sizeof(uint32_t)),
            (<size_t>block.origin, digit_length(block.bits) * sizeof(uint64_t)),
            (<size_t>block.message, byte_length(block.bits)),
            (<size_t>block.pivot, regions * sizeof(Pivot)),
            (<size_t>block.share, 3 * regions * sizeof(double)),
        ]

    def __reduce__(self):
        cdef Block* b = &self.block
        counters = (b.tree.capacity, b.tree.used, b.tree.spares, b.uses, b.digest, b.shifts, b.points,
                    b.finest, b.fragmented, b.trim_at, b.offset, b.pivots)
        data = b""
        for address, length in self.arrays():
            data += (<char*><size_t>address)[:length]
        state = counters, data, seal(counters, data)
        return Posterior, (self.parameters, 0 if self.sending else None), state

    def __setstate__(self, state):
        cdef Block* b = &self.block
        cdef bytes data
        cdef size_t at = 0
        counters, data, sealed = state
        if sealed != seal(counters, data):
            raise ValueError("this coder was pickled by another version of shiftmatch, or is damaged")
        check(RUNNING if clear(&b.tree, counters[0]) else NO_MEMORY)
        (b.tree.used, b.tree.spares, b.uses, b.digest, b.shifts, b.points,
         b.finest, b.fragmented, b.trim_at, b.offset, b.pivots) = counters[1:]
        for address, length in self.arrays():
            if at + length > len(data):
                raise ValueError("this pickled coder is damaged")
            memcpy(<void*><size_t>address, <const char*>data + at, length)
            at += length


cdef object seal(counters, bytes data):
    """Return a checksum of a pickled state. The kernel follows a tree's links without checking them."""
    return crc32(data, crc32(repr((PICKLE_FORMAT, counters)).encode()))
