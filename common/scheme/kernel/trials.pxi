# Monte Carlo: whole transmissions, with their noise, that never return to Python.

cdef enum:
    POLL_WORK = 1 << 19  # cuts between two looks at the caller's `stop`


cdef struct Counts:  # trials.Tally
    int64_t trials, erasures, undetected, below_half, overruns, uses, peak_nodes


cdef class Trials(Holder):
    """Trial i is block i of the code, with a message and noise from the code's seed too."""

    cdef Block block
    cdef Counts counts
    cdef uint8_t* sent
    cdef int64_t work
    cdef bint stopped

    def __cinit__(self, _code):
        self.sent = <uint8_t*>calloc(byte_length(self.code.bits), 1)
        if self.sent == NULL or not open_block(&self.block, &self.code):
            raise MemoryError

    def __dealloc__(self):
        close_block(&self.block)
        free(self.sent)

    def run(self, uint64_t first, int64_t count, double threshold, stop):
        """Counts so far, after `count` more trials or as many as end before `stop()` is true."""
        cdef Status status = RUNNING
        cdef int64_t i
        with nogil:
            for i in range(count):
                status = self.transmit(first + i, stop)
                if self.stopped or status == NO_MEMORY or not self.score(status, threshold):
                    status = RUNNING if self.stopped else NO_MEMORY
                    break
        check(NO_MEMORY if status == NO_MEMORY else RUNNING)
        return self.counts

    cdef Status transmit(self, uint64_t number, stop) except? NO_MEMORY nogil:
        cdef Block* block = &self.block
        cdef const Tables* tables = &self.code.tables
        cdef Stream stream
        open_stream(&stream, self.code.seed, MESSAGES, number)
        next_integer(&stream, block.message, self.code.bits)
        open_stream(&stream, self.code.seed, NOISE, number)
        cdef Status status = start(block, number, self.code.bits, True)
        while status == RUNNING and not self.stopped:
            status = shift(block, next_shift(block))
            if status == RUNNING:
                status = mirror_use(block, draw_output(tables, send(block), next_uniform(&stream)))
            self.work += tables.regions
            if self.work >= POLL_WORK:
                self.work = 0
                with gil:
                    self.stopped = stop()
        return status

    cdef bint score(self, Status status, double threshold) noexcept nogil:
        """Count the trial just made. False if there is no memory to read its tree."""
        cdef Block* block = &self.block
        cdef Counts* counts = &self.counts
        cdef int i, length = byte_length(block.bits)
        cdef Runs runs = list_runs(block)
        if runs.run == NULL:
            return False
        cdef int best = likeliest(runs)
        cdef double ours = 0
        for i in range(runs.length):
            if runs.run[i].mine:
                ours = message_mass(runs.run + i)
        counts.trials += 1
        counts.uses += block.uses
        counts.peak_nodes = max(counts.peak_nodes, block.tree.used - 1)
        counts.below_half += ours <= 0.5
        counts.overruns += status == OVERRUN
        if status == OVERRUN or message_mass(runs.run + best) <= threshold:
            counts.erasures += 1
        else:
            memcpy(self.sent, block.message, length)
            write_message(block, runs, best)
            counts.undetected += memcmp(self.sent, block.message, length) != 0
        free(runs.run)
        return True
