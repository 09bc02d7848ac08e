# Monte-Carlo trials: whole transmissions, including their noise, that run without returning to Python.

cdef enum:
    POLL_WORK = 1 << 19  # cuts between two calls of the caller's `stop`


cdef struct Counts:  # fields of tally.Tally
    int64_t trials, erasures, undetected, below_half, overruns, uses, peak_nodes


cdef struct Ending:  # how one trial ended; trials.py has the same layout as a numpy dtype
    int64_t uses
    double doubt
    int64_t given_up


cdef class Trials(Holder):
    """Trials of a code. Trial i is block i, and its message and noise also come from the code's seed.

    The noise follows the Model `real` if that is given, and otherwise the code's own model.
    """

    cdef Block block
    cdef Counts counts
    cdef Corrections corrections
    cdef Tables noise
    cdef tuple noise_source
    cdef uint8_t* sent
    cdef int64_t work
    cdef bint mismatched
    cdef readonly bint stopped
    cdef int64_t input_counts[MAX_SYMBOLS]
    cdef readonly bytes endings  # of the trials in the last run

    def __cinit__(self, code, real=None):
        self.noise_source = (real or code.model).tables
        self.mismatched = real is not None
        load_tables(&self.noise, self.noise_source)
        if self.noise.inputs != self.code.tables.inputs or self.noise.outputs != self.code.tables.outputs:
            raise ValueError("the real and the assumed channel must have the same alphabets")
        self.sent = <uint8_t*>calloc(byte_length(self.code.bits), 1)
        if self.sent == NULL or not open_block(&self.block, &self.code):
            raise MemoryError

    def __dealloc__(self):
        close_block(&self.block)
        free(self.sent)
        free(self.corrections.of)

    @property
    def inputs(self):
        """How many uses of the last run sent each input, as int64."""
        return (<char*>self.input_counts)[:self.code.tables.inputs * sizeof(int64_t)]

    def run(self, uint64_t first, Py_ssize_t count, double threshold, stop, int64_t max_errors=-1):
        """Run `count` trials and return their counts. Stop early on `stop()`, or at `max_errors` errors."""
        cdef Ending* endings = <Ending*>calloc(count + 1, sizeof(Ending))
        cdef Counts* counts = &self.counts
        cdef Status status
        if endings == NULL:
            raise MemoryError
        self.counts = Counts(0, 0, 0, 0, 0, 0, 0)
        memset(self.input_counts, 0, sizeof(self.input_counts))
        try:
            with nogil:
                while counts.trials < count and counts.erasures + counts.undetected != max_errors:
                    status = self.transmit(first + counts.trials, stop)
                    if self.stopped:
                        break
                    if status == NO_MEMORY or not self.score(status, threshold, endings + counts.trials):
                        with gil:
                            check(NO_MEMORY)
            self.endings = (<char*>endings)[:counts.trials * sizeof(Ending)]
        finally:
            free(endings)
        return self.counts

    def weigh(self, uint64_t first, Py_ssize_t count, stop):
        """Estimate the error probability from each of `count` trials, as doubles: see rare.pxd."""
        cdef double* weights = <double*>calloc(count + 1, sizeof(double))
        cdef Py_ssize_t done = 0
        if weights == NULL:
            raise MemoryError
        try:
            with nogil:
                while done < count and not self.stopped:
                    weights[done] = self.listen(first + done, stop)
                    if weights[done] < 0:
                        with gil:
                            check(NO_MEMORY)
                    done += not self.stopped
            return (<char*>weights)[:done * sizeof(double)]
        finally:
            free(weights)

    cdef inline int poll(self, int64_t work, stop) except -1 nogil:
        self.work += work
        if self.work >= POLL_WORK:
            self.work = 0
            with gil:
                self.stopped = stop()
        return 0

    cdef Status transmit(self, uint64_t number, stop) except? NO_MEMORY nogil:
        """Run one trial, and return how it ended."""
        cdef Block* block = &self.block
        cdef const Tables* tables = &self.code.tables
        cdef Stream stream
        cdef int x, y
        open_stream(&stream, self.code.seed, MESSAGES, number)
        next_integer(&stream, block.message, self.code.bits)
        open_stream(&stream, self.code.seed, NOISE, number)
        cdef Status status = start(block, number, self.code.bits, True)
        while status == RUNNING and not self.stopped:
            status = shift(block, next_shift(block))
            if status == RUNNING:
                x = send(block)
                self.input_counts[x] += 1
                y = draw_output(&self.noise, x, next_uniform(&stream))
                if self.mismatched and not can_produce(tables, x, y):
                    block.uses += 1
                    return IMPOSSIBLE
                status = mirror_use(block, y)
            self.poll(tables.regions, stop)
        return status

    cdef double listen(self, uint64_t number, stop) except? -1 nogil:
        """Run one trial without a transmitter, and return its weight, or -1 if out of memory."""
        cdef Block* block = &self.block
        cdef int64_t regions = self.code.tables.regions
        cdef Status status = start(block, number, self.code.bits, False)
        self.corrections.used = 0
        while status == RUNNING and not self.stopped:
            status = weighed_use(block, &self.corrections)
            self.poll(regions if block.finest else regions * regions, stop)
        return -1 if status == NO_MEMORY else error_weight(block, &self.corrections, status)

    cdef bint score(self, Status status, double threshold, Ending* ending) noexcept nogil:
        """Count the trial just made. Return False if there is no memory to read its tree."""
        cdef Block* block = &self.block
        cdef Counts* counts = &self.counts
        cdef int i, length = byte_length(block.bits)
        cdef Runs runs = list_runs(block)
        if runs.run == NULL:
            return False
        cdef int best = likeliest(runs)
        cdef double ours = 0
        for i in range(runs.length):
            if runs.run[i].mine and status != IMPOSSIBLE:
                ours = message_mass(runs.run + i)
        # A block of fixed length is charged all its uses, even if it is given up early.
        ending.uses = block.uses if self.code.epsilon else self.code.max_uses
        ending.doubt = doubt_of(runs, best)
        ending.given_up = status != FINISHED
        counts.uses += ending.uses
        counts.trials += 1
        counts.peak_nodes = max(counts.peak_nodes, block.tree.used - 1)
        counts.below_half += ours <= 0.5 + 1e-12  # erasures leave exact ties, up to rounding
        counts.overruns += status == OVERRUN
        if status != FINISHED or message_mass(runs.run + best) <= threshold:
            counts.erasures += 1
        else:
            memcpy(self.sent, block.message, length)
            write_message(block, runs, best)
            counts.undetected += memcmp(self.sent, block.message, length) != 0
        free(runs.run)
        return True
