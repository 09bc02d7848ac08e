# The random streams, for Python.

def philox_block(counter, key):
    """Return the generator's four words for one counter and key, to check against its known answers."""
    cdef uint64_t words[4]
    words[0], words[1], words[2], words[3] = counter
    philox(words, key[0], key[1])
    return words[0], words[1], words[2], words[3]


def shifts(uint64_t seed, uint64_t block, uint64_t first, int count):
    """Return the shifts of `count` uses of a block, from use `first` on."""
    cdef Stream stream
    open_stream(&stream, seed, SHIFTS, block)
    stream.drawn = first - first % 4
    while stream.drawn < first:
        next_uniform(&stream)
    drawn = []
    for _ in range(count):
        drawn.append(next_uniform(&stream))
    return drawn


def pad(uint64_t seed, uint64_t block, int bits):
    """Return the random number that scrambles a block."""
    return random_integer(seed, PADS, block, bits)


def trial_message(uint64_t seed, uint64_t trial, int bits):
    """Return the message that a simulated trial sends."""
    return random_integer(seed, MESSAGES, trial, bits)


cdef object random_integer(uint64_t seed, Purpose purpose, uint64_t block, int bits):
    if not 1 <= bits <= MAX_BITS:
        raise ValueError("the block size is out of range")
    cdef bytearray data = bytearray(byte_length(bits))
    cdef Stream stream
    open_stream(&stream, seed, purpose, block)
    next_integer(&stream, data, bits)
    return int.from_bytes(data, "little")


cdef class Noise:
    """A simulated channel, which draws an output for each input from stream `number` of a seed."""

    cdef Tables tables
    cdef tuple source
    cdef Stream stream

    def __cinit__(self, model, uint64_t seed, uint64_t number):
        self.source = model.tables
        load_tables(&self.tables, self.source)
        open_stream(&self.stream, seed, NOISE, number)

    def corrupt(self, bytes inputs not None):
        check_symbols(inputs, self.tables.inputs)
        cdef bytes outputs = PyBytes_FromStringAndSize(NULL, len(inputs))
        cdef const uint8_t* x = inputs
        cdef uint8_t* y = outputs
        cdef Py_ssize_t i
        for i in range(len(inputs)):
            y[i] = draw_output(&self.tables, x[i], next_uniform(&self.stream))
        return outputs
