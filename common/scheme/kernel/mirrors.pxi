# The lanes of a mirror: a process that follows the transmitter's state from the outputs alone.
#
# A lane runs through many rounds at a time, while its tree is in the cache. So the symbols are laid
# out as a grid, with a row for each round and a column for each lane. Where idle lanes send padding,
# the symbols are that grid already. Where they send nothing, a round's layout depends on which lanes
# have ended. But a lane cannot end while many of its bits are unresolved, so it need only be brought
# up to date in the first round that could be its last: see horizon.pxd.

cdef enum:
    ASK_AHEAD = 1 << 18  # extra bytes to request from `allow`, so that it is called seldom


cdef struct Pace:   # a lane's progress through a grid
    bint idle
    int ran         # the rounds that its tree has processed
    Horizon end     # the earliest end of its last block


cdef uint8_t* address_of(bytes symbols) noexcept:
    return NULL if symbols is None else <uint8_t*>PyBytes_AS_STRING(symbols)


cdef bytes blank(Py_ssize_t length):
    """Return zeroed bytes that are safe to write to. bytes(1) is not, because Python shares it."""
    cdef bytes zeros = PyBytes_FromStringAndSize(NULL, length)
    memset(address_of(zeros), 0, length)
    return zeros


cdef class MirrorLanes(Lanes):
    """A mirror's lanes, each of which processes many rounds of outputs at a time."""

    cdef int64_t* transitions
    cdef Pace* pace
    cdef Speeds speeds
    cdef int64_t watch_at
    cdef readonly int64_t rounds
    cdef readonly int failed_lane   # the first to fail, in the order in which the symbols were sent
    cdef int64_t failed_round
    cdef object allow
    cdef int64_t whole_budget, allowed

    def __cinit__(self, _code, _total_bits, _count):
        self.whole_budget = self.code.budget
        self.transitions = <int64_t*>calloc(self.code.tables.inputs * self.code.tables.outputs, 8)
        self.pace = <Pace*>calloc(self.count, sizeof(Pace))
        if self.transitions == NULL or self.pace == NULL:
            raise MemoryError
        find_speeds(&self.speeds, &self.code)

    def __dealloc__(self):
        free(self.transitions)
        free(self.pace)

    def absorb(self, bytes outputs not None, bytes inputs=None, watcher=None):
        """Process padded rounds without the GIL; return (block, rounds so far, message) for each block ended.

        If the `inputs` are given too, transitions are counted. A `watcher` is called after the first use
        of each block in lane 0, with (block, use, x, y, runs before the update, runs after it). It returns
        the number of the next use to call it for.
        A lane that fails stops all lanes, and check() raises its error. Only MemoryError is raised here.
        """
        if len(outputs) % self.count:
            raise ValueError("symbols come in whole rounds, one for each lane")
        self.check_pair(outputs, inputs)
        cdef const uint8_t* x = address_of(inputs)
        cdef const uint8_t* y = outputs
        cdef int rounds = len(outputs) // self.count, longest = 0, i
        cdef int64_t uses_before = self.uses
        cdef list ended = []
        try:
            with nogil:
                for i in range(self.count):
                    if self.status == RUNNING:
                        longest = max(longest, self.run_lane(i, 0, rounds, x, y, watcher, ended))
        except MemoryError:
            self.free_trees()
            raise
        if self.out_of_memory:
            raise MemoryError
        if self.status == RUNNING:  # rounds beyond the end are no part of the transfer
            rounds = longest
            self.padding += <int64_t>rounds * self.count - (self.uses - uses_before)
        self.rounds += rounds
        return ended

    def absorb_unpadded(self, bytes outputs not None, bytes inputs=None, watcher=None):
        """Process rounds as absorb() does, where only the lanes that have blocks left send a symbol.

        Take as many rounds as are certain to be complete: len(outputs) // working, unless the last block
        ends. Return the number of outputs taken, the grids of inputs and outputs, and the blocks that ended.
        """
        if self.code.scheme == WHOLE_MESSAGE:  # its masses can grow faster than horizon.pxd allows for
            raise ValueError("the whole-message scheme needs padded rounds")
        self.check_pair(outputs, inputs)
        cdef Py_ssize_t rounds = len(outputs) // self.working if self.working and not self.status else 0
        if rounds * self.count >= 1LL << 31:
            raise ValueError("these are too many rounds to take at once")
        cdef bytes x_grid = None if inputs is None else blank(rounds * self.count)
        cdef bytes y_grid = blank(rounds * self.count)
        cdef const uint8_t* sent = address_of(inputs)
        cdef const uint8_t* received = outputs
        cdef uint8_t* x = address_of(x_grid)
        cdef uint8_t* y = y_grid
        cdef Pace* pace = self.pace
        cdef int count = self.count, r = 0, taken = 0, at, i
        cdef list ended = []
        try:
            with nogil:
                for i in range(count):
                    self.look_ahead(i, 0, rounds)
                while r < rounds and self.working:
                    for i in range(count):
                        if pace[i].idle:
                            continue
                        at = r * count + i
                        y[at] = received[taken]
                        if x != NULL:
                            x[at] = sent[taken]
                        taken += 1
                        if is_reached(&pace[i].end, &self.speeds, y[at]) or r + 1 == rounds:
                            self.run_lane(i, pace[i].ran, r + 1, x, y, watcher, ended)
                            self.look_ahead(i, r + 1, rounds)
                    r += 1
            self.rounds += r
            if self.out_of_memory:
                raise MemoryError
            return taken, x_grid and x_grid[:r * count], y_grid[:r * count], ended
        except MemoryError:
            self.free_trees()
            raise

    cdef void look_ahead(self, int i, int ran, int rounds) noexcept nogil:
        """Find how soon lane i could finish its last block, after it has processed `ran` rounds of a grid."""
        cdef const Lane* lane = self.lane + i
        cdef Pace* pace = self.pace + i
        cdef int64_t later = max(self.blocks - 2 - lane.number, 0) // self.count  # whole blocks, after this
        pace.idle = lane.number >= self.blocks
        pace.ran = ran
        pace.end = Horizon(0, 1)
        if later and self.code.epsilon:
            pace.end.bits = later * (self.code.bits - 1)
        elif later:
            pace.end.uses = min(later, rounds) * min(self.code.max_uses, rounds)
        elif lane.busy and not lane.failed and ran < rounds - 1:
            pace.end = horizon_of(&lane.block, &self.speeds, rounds - ran)

    def check_pair(self, bytes outputs not None, bytes inputs):
        """Raise ValueError unless these are the channel's outputs, with an input for each or for none."""
        if inputs is not None:
            if len(inputs) != len(outputs):
                raise ValueError("there must be one input for each output")
            check_symbols(inputs, self.code.tables.inputs)
        check_symbols(outputs, self.code.tables.outputs)

    def confine(self, allow):
        """From now on, call `allow(bytes)` before the trees grow past the last size that it accepted."""
        self.allow = allow

    cdef int make_room(self, Lane* lane, int rounds) except -1 nogil:
        """Request the most memory that these rounds can need, including the copy made when a tree grows."""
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

    cdef int run_lane(self, int i, int first, int last, const uint8_t* x, const uint8_t* y, watcher,
                      list ended) except -1 nogil:
        """Run lane i through rounds `first` to `last` - 1 of a grid. Return the round that it stopped at."""
        cdef Lane* lane = self.lane + i
        cdef Block* block = &lane.block
        cdef bint watched = i == 0 and x != NULL and watcher is not None
        cdef Status status = RUNNING
        cdef Py_ssize_t at, r = first
        if lane.failed or self.out_of_memory:
            return first
        self.make_room(lane, last - first)
        warm(&block.tree, (last - first) * self.code.tables.regions)
        while r < last and status == RUNNING:
            if not lane.busy:
                if lane.number >= self.blocks:
                    break
                status = self.begin(lane, False)
            at = r * self.count + i
            r += 1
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
                if status == RUNNING:
                    with gil:
                        message = to_int(block.message, byte_length(block.bits))
                        ended.append((lane.number, self.rounds + r, message))
                    self.retire(lane)
        if status != RUNNING:
            self.fail(i, self.rounds + r, status)
        self.tidy()
        return r

    cdef void fail(self, int i, int64_t in_round, Status status) noexcept nogil:
        """Record a failure, keeping the earliest: lanes are processed one by one, not in time order."""
        self.lane[i].failed = True
        if was_refused(status):
            self.free_trees()
        elif (self.status == RUNNING or in_round < self.failed_round
              or in_round == self.failed_round and i < self.failed_lane):
            self.status = status
            self.failed_lane = i
            self.failed_round = in_round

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
        """Return (block, low, high) for each lane, without changing any state.

        At most `tail` of the mass lies on either side of the messages from low to high - 1. Both are 0 for
        a block that has not begun.
        """
        cdef int digits = digit_length(self.code.bits), length, i
        cdef uint64_t* sums = <uint64_t*>calloc(2 * digits, sizeof(uint64_t))
        cdef Lane* lane
        if sums == NULL:
            raise MemoryError
        try:
            found = []
            for i in range(self.count):
                lane = self.lane + i
                low = high = 0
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
        """Return the bits transferred so far, including the progress of each unfinished block."""
        cdef double bits = self.finished_bits
        cdef int i
        for i in range(self.count):
            if self.lane[i].busy:
                bits += bits_resolved(&self.lane[i].block)
        return bits
