# Many blocks side by side, as the services run them. Each of L lanes carries one block at a time, and
# block b goes in lane b mod L. A round is one channel use in every lane.

cdef extern from * nogil:
    """
    #ifdef __GLIBC__
    #include <malloc.h>
    #define return_free_memory() malloc_trim(0)
    #else
    #define return_free_memory()
    #endif
    """
    void return_free_memory()  # without it, each worker thread's heap stays at its peak size

cdef enum:
    TIDY_USES = 1 << 19


cdef struct Lane:
    Block block
    int64_t number      # the lane's current block; past the last block, the lane is idle
    bint busy, failed


cdef class Lanes(Holder):
    """Lanes that carry `total_bits` bits, cut into the code's blocks. Use them from one thread at a time."""

    cdef Lane* lane
    cdef int count
    cdef int64_t total_bits, blocks, finished_bits, tidied_at
    cdef readonly int64_t uses, finished_blocks
    cdef readonly int64_t padding   # the symbols that idle lanes have sent
    cdef readonly int working       # the lanes that have blocks left
    cdef Status status
    cdef bint out_of_memory

    def __cinit__(self, _code, int64_t total_bits, int count, *_args, **_kwargs):
        cdef int i
        self.total_bits = total_bits
        self.blocks = (total_bits - 1) // self.code.bits + 1
        if not (0 < total_bits < 1LL << 62 and 1 <= count <= self.blocks):
            raise ValueError("there must be from one lane to one for each block")
        self.lane = <Lane*>calloc(count, sizeof(Lane))
        if self.lane == NULL:
            raise MemoryError
        self.count = self.working = count
        for i in range(count):
            self.lane[i].number = i
            if not open_block(&self.lane[i].block, &self.code):
                raise MemoryError

    def __dealloc__(self):
        cdef int i
        for i in range(self.count):
            close_block(&self.lane[i].block)
        free(self.lane)
        return_free_memory()

    cdef int bits_of(self, Lane* lane) noexcept nogil:
        return min(self.total_bits - lane.number * self.code.bits, self.code.bits)

    cdef Status begin(self, Lane* lane, bint sending) noexcept nogil:
        cdef Status status = start(&lane.block, lane.number, self.bits_of(lane), sending)
        lane.busy = status == RUNNING
        return status

    cdef void retire(self, Lane* lane) noexcept nogil:
        self.finished_blocks += 1
        self.finished_bits += lane.block.bits
        lane.number += self.count
        lane.busy = False
        if lane.number >= self.blocks:
            self.working -= 1
            discard(&lane.block.tree)

    cdef void tidy(self) noexcept nogil:
        """Periodically return free memory to the system: resizing a tree leaves a hole in a thread's heap."""
        if self.uses - self.tidied_at >= TIDY_USES:
            self.tidied_at = self.uses
            return_free_memory()

    cdef void free_trees(self) noexcept nogil:
        """Fail because memory ran out during a round, and free the trees so that the process can continue."""
        cdef int i
        self.status = NO_MEMORY
        self.out_of_memory = True
        for i in range(self.count):
            self.lane[i].busy = False
            discard(&self.lane[i].block.tree)

    cdef int check_running(self) except -1:
        if self.out_of_memory:
            raise MemoryError
        return check(self.status)

    @property
    def done(self):
        return self.finished_blocks == self.blocks

    def digests(self):
        """Return each lane's running digest of every state that it has been in."""
        digests = []
        for i in range(self.count):
            digests.append(self.lane[i].block.digest)
        return digests

    def check(self):
        """Raise the error that has stopped a lane, if there is one."""
        self.check_running()


cdef class SendingLanes(Lanes):
    """The transmitter's lanes, which advance one round at a time: see coasting.pxd.

    A lane with no blocks left sends 0 if the rounds are `padded`, and otherwise nothing.
    """

    cdef Coast* coast
    cdef bint padded, waiting

    def __cinit__(self, _code, _total_bits, _count, bint padded=True):
        self.padded = padded
        if self.code.scheme != MAX_GAIN:
            raise ValueError("lanes run the paper's scheme only")
        self.coast = <Coast*>calloc(self.count, sizeof(Coast))
        if self.coast == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.coast)

    cdef int width(self) noexcept:
        return self.count if self.padded else self.working

    cdef int settle(self, int i, Status status) except -1:
        if status != RUNNING:
            self.coast[i].busy = False
        if status == FINISHED:
            self.retire(self.lane + i)
        elif was_refused(status):
            self.free_trees()
        elif status != RUNNING:
            self.status = status
        return self.check_running()

    cdef int load(self, Lane* lane, message_of) except -1:
        try:
            return load_message(&lane.block, message_of(lane.number, self.bits_of(lane)), self.bits_of(lane))
        except MemoryError:
            self.free_trees()
            raise

    def send(self, message_of):
        """Return one round's symbols, in lane order. `message_of(block, bits)` supplies new blocks."""
        self.check_running()
        if self.waiting:
            raise ValueError("the last round has had no feedback")
        cdef bytes symbols = PyBytes_FromStringAndSize(NULL, self.width())
        cdef uint8_t* x = symbols
        cdef Lane* lane
        cdef Coast* coast
        cdef Status status
        cdef int i, at = 0
        for i in range(self.count):
            lane, coast = self.lane + i, self.coast + i
            if not coast.busy and lane.number < self.blocks:
                self.load(lane, message_of)
                self.settle(i, self.begin(lane, True))
                start_coasting(coast, &lane.block)
            if coast.busy:
                status = coast_send(coast, &lane.block, &self.code.tables)
                if status != RUNNING:
                    self.settle(i, status)
                x[at] = coast.x
                at += 1
            elif self.padded:
                x[at] = 0
                at += 1
        self.waiting = True
        return symbols

    def work_ahead(self):
        """Update the trees that will soon need it, while waiting for feedback, to speed up later rounds."""
        cdef int i
        self.check_running()
        for i in range(self.count):
            if self.coast[i].busy and is_nearly_due(self.coast + i, &self.code.tables):
                self.settle(i, catch_up(self.coast + i, &self.lane[i].block))

    def feedback(self, bytes outputs not None):
        self.check_running()
        if not self.waiting or len(outputs) != self.width():
            raise ValueError("feedback is one symbol for each that was sent, after each round")
        check_symbols(outputs, self.code.tables.outputs)
        cdef const uint8_t* y = outputs
        cdef Status status
        cdef int i, at = 0
        self.waiting = False
        for i in range(self.count):
            if self.coast[i].busy:
                self.uses += 1
                status = coast_feedback(self.coast + i, &self.lane[i].block, &self.code.tables, y[at])
                at += 1
                if status != RUNNING:
                    self.settle(i, status)
            elif self.padded:
                self.padding += 1
                at += 1
        self.tidy()

    def digests(self):
        cdef int i
        self.check_running()
        if self.waiting:
            raise ValueError("the last round has had no feedback")
        for i in range(self.count):
            if self.coast[i].busy and self.coast[i].pending:
                self.settle(i, catch_up(self.coast + i, &self.lane[i].block))
        return Lanes.digests(self)
