# Many blocks side by side, as the services run them. Block b goes in lane b mod L.

cdef extern from * nogil:
    """
    #ifdef __GLIBC__
    #include <malloc.h>
    #define return_free_memory() malloc_trim(0)
    #else
    #define return_free_memory()
    #endif
    """
    void return_free_memory()  # or each worker thread's heap keeps the most that it ever held

cdef enum:
    TIDY_USES = 1 << 19
    ASK_AHEAD = 1 << 18  # bytes


cdef struct Lane:
    Block block
    int64_t number      # of its block; past the last one, the lane is padding
    bint busy


cdef class Lanes(Holder):
    """Lanes carry `total_bits` bits, cut into the code's blocks. One thread at a time may use them."""

    cdef Lane* lane
    cdef int count
    cdef int64_t total_bits, blocks, finished_bits, tidied_at
    cdef readonly int64_t uses, finished_blocks
    cdef Status status
    cdef bint out_of_memory

    def __cinit__(self, _code, int64_t total_bits, int count):
        cdef int i
        self.total_bits, self.blocks = total_bits, (total_bits - 1) // self.code.bits + 1
        if not (0 < total_bits < 1LL << 62 and 1 <= count <= self.blocks):
            raise ValueError("there must be from one lane to one for each block")
        self.lane = <Lane*>calloc(count, sizeof(Lane))
        if self.lane == NULL:
            raise MemoryError
        self.count = count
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
            discard(&lane.block.tree)

    cdef void tidy(self) noexcept nogil:
        """A tree that grows or shrinks leaves a hole, in the heap of whichever thread made it."""
        if self.uses - self.tidied_at >= TIDY_USES:
            self.tidied_at = self.uses
            return_free_memory()

    cdef void free_trees(self) noexcept nogil:
        """Give up because memory ran out halfway through a round, and free the trees for the process."""
        cdef int i
        self.status, self.out_of_memory = NO_MEMORY, True
        for i in range(self.count):
            self.lane[i].busy = False
            discard(&self.lane[i].block.tree)

    cdef void stop(self, Status status) noexcept nogil:
        self.status = status
        if was_refused(status):
            self.free_trees()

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
        """Raise whatever has stopped a lane."""
        self.check_running()


cdef class SendingLanes(Lanes):
    """The transmitter's lanes go one round at a time and coast."""

    cdef Coast* coast
    cdef bint waiting

    def __cinit__(self, _code, _total_bits, _count):
        if self.code.scheme != MAX_GAIN:
            raise ValueError("lanes run the paper's scheme only")
        self.coast = <Coast*>calloc(self.count, sizeof(Coast))
        if self.coast == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.coast)

    cdef int settle(self, int i, Status status) except -1:
        if status == FINISHED:
            self.retire(self.lane + i)
        elif status != RUNNING:
            self.stop(status)
        return self.check_running()

    cdef int load(self, Lane* lane, message_of) except -1:
        try:
            return load_message(&lane.block, message_of(lane.number, self.bits_of(lane)), self.bits_of(lane))
        except MemoryError:
            self.free_trees()
            raise

    def send(self, message_of):
        """Return one round's symbols, a byte for each lane. `message_of(block, bits)` supplies new blocks."""
        self.check_running()
        if self.waiting:
            raise ValueError("the last round has had no feedback")
        cdef bytes symbols = PyBytes_FromStringAndSize(NULL, self.count)
        cdef uint8_t* x = symbols
        cdef Lane* lane
        cdef Coast* coast
        cdef Status status
        cdef int i
        for i in range(self.count):
            lane, coast = self.lane + i, self.coast + i
            if not coast.busy and lane.number < self.blocks:
                self.load(lane, message_of)
                self.settle(i, self.begin(lane, True))
                start_coasting(coast, &lane.block)
            x[i] = 0
            if coast.busy:
                status = coast_send(coast, &lane.block, &self.code.tables)
                if status != RUNNING:
                    self.settle(i, status)
                x[i] = coast.x
        self.waiting = True
        return symbols

    def work_ahead(self):
        """Do now, while feedback is on its way, most of the work that would hold up later rounds."""
        cdef int i
        self.check_running()
        for i in range(self.count):
            if self.coast[i].busy and is_nearly_due(self.coast + i, &self.code.tables):
                self.settle(i, catch_up(self.coast + i, &self.lane[i].block))

    def feedback(self, bytes outputs not None):
        self.check_running()
        if not self.waiting or len(outputs) != self.count:
            raise ValueError("feedback is one symbol for each lane, after each round")
        check_symbols(outputs, self.code.tables.outputs)
        cdef const uint8_t* y = outputs
        cdef Status status
        cdef int i
        self.waiting = False
        for i in range(self.count):
            if self.coast[i].busy:
                self.uses += 1
                status = coast_feedback(self.coast + i, &self.lane[i].block, &self.code.tables, y[i])
                if status != RUNNING:
                    self.coast[i].busy = False
                    self.settle(i, status)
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


cdef class MirrorLanes(Lanes):
    """A mirror's lanes follow the outputs, and each runs through many rounds at a time."""

    cdef int64_t* transitions
    cdef int64_t watch_at
    cdef readonly int64_t rounds
    cdef object allow
    cdef int64_t whole_budget, allowed

    def __cinit__(self, _code, _total_bits, _count):
        self.whole_budget = self.code.budget
        self.transitions = <int64_t*>calloc(self.code.tables.inputs * self.code.tables.outputs, 8)
        if self.transitions == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.transitions)

    def absorb(self, bytes outputs not None, bytes inputs=None, watcher=None):
        """Take in whole rounds, without the GIL; return (block, rounds so far, message) for each block ended.

        With the `inputs` too, transitions are counted. A `watcher` is called after the first use
        of each block in lane 0, and then after whichever use it returned the number of, with
        (block, use, x, y, runs before the update, runs after it).
        A lane that fails stops them all, quietly: see check(). Only a MemoryError is raised at once.
        """
        if len(outputs) % self.count or inputs is not None and len(inputs) != len(outputs):
            raise ValueError("symbols come in whole rounds, one for each lane")
        check_symbols(outputs, self.code.tables.outputs)
        cdef const uint8_t* x = NULL
        if inputs is not None:
            check_symbols(inputs, self.code.tables.inputs)
            x = inputs
        cdef const uint8_t* y = outputs
        cdef int rounds = len(outputs) // self.count, i
        cdef list ended = []
        try:
            with nogil:
                for i in range(self.count):
                    if self.status == RUNNING:
                        self.make_room(self.lane + i, rounds)
                        self.run_lane(i, rounds, x, y, watcher, ended)
                        self.tidy()
        except MemoryError:
            self.free_trees()
            raise
        if self.out_of_memory:
            raise MemoryError
        self.rounds += rounds
        return ended

    def confine(self, allow):
        """From now on, call `allow(bytes)` before the trees take more than it has let pass."""
        self.allow = allow

    cdef int make_room(self, Lane* lane, int rounds) except -1 nogil:
        """Ask for the most that these rounds can take: a tree that grows is copied."""
        if self.allow is None:
            return 0
        cdef int64_t nodes = max(lane.block.tree.capacity, self.code.nodes)
        nodes += 3 * <int64_t>self.code.tables.regions * (rounds + 1)
        cdef int64_t most = self.whole_budget - self.code.budget + footprint(nodes + nodes // 4)
        if most > self.allowed:
            with gil:
                self.allow(most + ASK_AHEAD)
            self.allowed = most + ASK_AHEAD
        return 0

    cdef int run_lane(self, int i, int rounds, const uint8_t* x, const uint8_t* y, watcher,
                      list ended) except -1 nogil:
        cdef Lane* lane = self.lane + i
        cdef Block* block = &lane.block
        cdef bint watched = i == 0 and x != NULL and watcher is not None
        cdef Status status = RUNNING
        cdef Py_ssize_t at, r
        warm(&block.tree, rounds * self.code.tables.regions)
        for r in range(rounds):
            if not lane.busy:
                if lane.number >= self.blocks:
                    break
                status = self.begin(lane, False)
            at = r * self.count + i
            if status == RUNNING:
                if watched and (block.uses == 0 or block.uses == self.watch_at):
                    with gil:
                        status = self.watch_use(lane, x[at], y[at], watcher)
                else:
                    status = mirror_use(block, y[at])
            self.uses += 1
            if x != NULL:
                self.transitions[x[at] * self.code.tables.outputs + y[at]] += 1
            if status == FINISHED:
                status = decode(block)
                if status != RUNNING:
                    self.stop(status)
                    break
                with gil:
                    message = to_int(block.message, byte_length(block.bits))
                    ended.append((lane.number, self.rounds + r + 1, message))
                self.retire(lane)
            if status != RUNNING:
                self.stop(status)
                break
        return 0

    cdef Status watch_use(self, Lane* lane, int x, int y, watcher) except *:
        cdef Block* block = &lane.block
        cdef int64_t use = block.uses
        cdef Status status = shift(block, next_shift(block))
        if status == RUNNING:
            before = snapshot(block)
            status = mirror_use(block, y)
            if was_refused(status):
                raise MemoryError
            self.watch_at = watcher(lane.number, use, x, y, before, snapshot(block))
        return status

    def brackets(self, double tail):
        """Return (block, low, high) for each lane: at most `tail` of the mass lies on either side of the
        messages from low to high - 1. Both are 0 for a block that has not begun. Nothing is changed.
        """
        cdef int digits = digit_length(self.code.bits), length, i
        cdef uint64_t* sums = <uint64_t*>calloc(2 * digits, sizeof(uint64_t))
        cdef Lane* lane
        if sums == NULL:
            raise MemoryError
        try:
            found = []
            for i in range(self.count):
                lane, low, high = self.lane + i, 0, 0
                if lane.busy:
                    if not bracket(&lane.block, tail, sums, sums + digits):
                        raise MemoryError
                    length = byte_length(lane.block.bits + 1)
                    low, high = sum_to_int(sums, length), sum_to_int(sums + digits, length)
                found.append((lane.number, low, high))
            return found
        finally:
            free(sums)

    def transition_counts(self):
        """Return how often each input became each output, as rows of int64."""
        return (<char*>self.transitions)[:self.code.tables.inputs * self.code.tables.outputs * 8]

    def resolved(self):
        """Return the bits that have crossed so far, counting the part of each block that is under way."""
        cdef double bits = self.finished_bits
        cdef int i
        for i in range(self.count):
            if self.lane[i].busy:
                bits += bits_resolved(&self.lane[i].block)
        return bits
