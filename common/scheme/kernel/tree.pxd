# A splay tree of message runs, searched by mass.
#
# A node is a run of count * 2^exponent consecutive messages of equal mass; left to right, the
# nodes are in message order. Each node stores the totals of its own two subtrees:
#
#            [ mass[LEFT] | own | mass[RIGHT] ]
#      scale[LEFT] /                   \ scale[RIGHT]
#          child[LEFT]               child[RIGHT]
#
# Invariants:
#   - The true mass of anything in a node is its stored mass times every scale above the node.
#     So a whole subtree is rescaled in O(1), and a search touches only the nodes on its path.
#   - mass[side] is scale[side] times the total stored in child[side], to within rounding.
#   - mine[...] marks the path to the transmitter's message. No mass depends on it.
#   - Node 0 is the head: its right child is the root. As a child, 0 means none.
#
# Sides are array indices, not branches, because the processor cannot predict a random shift.
# Nothing recurses: a tree may be a million deep.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

cdef enum:
    LEFT = 0
    RIGHT = 1
    HERE = 2
    HEAD = 0
    CACHE_LINE = 64

cdef struct Node:  # one cache line
    double mass[2]
    double scale[2]
    double own
    int64_t count
    uint32_t child[2]
    int32_t exponent
    uint8_t mine[4]

cdef struct Tree:
    Node* node
    uint32_t* path      # the path to the last node found: 2 * node + side, for each step
    uint32_t* spare     # nodes that were freed
    uint32_t spares, used, capacity
    void* memory
    int64_t* budget     # bytes still available to all the trees that share this budget


# ---- Memory

cdef inline int64_t footprint(int64_t capacity) noexcept nogil:
    return capacity * <int64_t>(sizeof(Node) + 2 * sizeof(uint32_t))


cdef inline bint resize(Tree* tree, uint32_t capacity) noexcept nogil:
    """Reallocate the tree for `capacity` nodes. On failure, return False and change nothing."""
    cdef int64_t more = footprint(capacity) - footprint(tree.capacity)
    cdef void* memory = malloc(footprint(capacity) + CACHE_LINE) if more <= tree.budget[0] else NULL
    if memory == NULL:
        return False
    cdef Node* node = <Node*>((<uintptr_t>memory // CACHE_LINE + 1) * CACHE_LINE)
    cdef uint32_t* spare = <uint32_t*>(node + capacity)
    if tree.used:
        memcpy(node, tree.node, tree.used * sizeof(Node))
        memcpy(spare, tree.spare, tree.spares * sizeof(uint32_t))
    free(tree.memory)
    tree.memory = memory
    tree.node = node
    tree.spare = spare
    tree.path = spare + capacity
    tree.capacity = capacity
    tree.budget[0] -= more
    return True


cdef inline void discard(Tree* tree) noexcept nogil:
    free(tree.memory)
    tree.memory = NULL
    tree.budget[0] += footprint(tree.capacity)
    tree.capacity = tree.used = tree.spares = 0


cdef inline bint clear(Tree* tree, uint32_t capacity) noexcept nogil:
    """Remove every node but the head, and return the tree to `capacity` nodes."""
    tree.used = tree.spares = 0
    if tree.capacity != capacity and not resize(tree, capacity):
        return False
    memset(tree.node, 0, sizeof(Node))
    tree.used = 1
    return True


cdef inline uint32_t size(const Tree* tree) noexcept nogil:
    return tree.used - tree.spares


cdef inline bint reserve(Tree* tree, uint32_t more) noexcept nogil:
    """Ensure room for `more` nodes, so that a step cannot fail halfway."""
    return size(tree) + more <= tree.capacity or resize(tree, tree.capacity + tree.capacity // 4 + more)


cdef inline void warm(const Tree* tree, int64_t cuts) noexcept nogil:
    """Load the tree into the cache, if enough cuts are coming to repay that.

    Reading it in memory order is far cheaper than following links. Prefetch hints gained only half as much.
    """
    cdef volatile uint32_t _sink
    cdef uint32_t i
    if tree.used < 16 * cuts:
        for i in range(tree.used):
            _sink = tree.node[i].child[LEFT]
        for i in range(tree.spares // 16):
            _sink = tree.spare[16 * i]


# ---- Links

cdef inline double total(const Node* node) noexcept nogil:
    return node.mass[LEFT] + node.own + node.mass[RIGHT]


cdef inline void rescale(Node* node, int side, double factor) noexcept nogil:
    """Multiply the mass of every message in one subtree."""
    node.mass[side] *= factor
    node.scale[side] *= factor


cdef inline void settle(Node* node, double factor) noexcept nogil:
    """Apply to a node the scale that was pending above it."""
    rescale(node, LEFT, factor)
    rescale(node, RIGHT, factor)
    node.own *= factor


cdef inline void attach(Node* nodes, Node* parent, int side, uint32_t child) noexcept nogil:
    """Make a node, which must have no pending scale, the child of a parent."""
    cdef Node* node = nodes + child
    parent.mass[side] = total(node)
    parent.mine[side] = node.mine[LEFT] | node.mine[HERE] | node.mine[RIGHT]
    parent.scale[side] = 1
    parent.child[side] = child


cdef inline void hand_over(Node* giver, int given, Node* taker, int taken) noexcept nogil:
    """Move the giver's subtree on side `given` to the taker's side `taken`."""
    taker.mass[taken] = giver.mass[given]
    taker.scale[taken] = giver.scale[given]
    taker.child[taken] = giver.child[given]
    taker.mine[taken] = giver.mine[given]


cdef inline Node* insert_after(Tree* tree, uint32_t index) noexcept nogil:
    """Return an empty node that follows `index` and takes its right subtree. The caller attaches it."""
    cdef uint32_t new = tree.used
    if tree.spares:
        tree.spares -= 1
        new = tree.spare[tree.spares]
    else:
        tree.used += 1
    cdef Node* node = tree.node + new
    memset(node, 0, sizeof(Node))
    hand_over(tree.node + index, RIGHT, node, RIGHT)
    return node


# ---- Splaying

cdef inline void rotate(Node* nodes, uint32_t parent, int side, uint32_t child) noexcept nogil:
    """Put the parent under the child, which was on the parent's `side`."""
    hand_over(nodes + child, 1 - side, nodes + parent, side)
    attach(nodes, nodes + child, 1 - side, parent)


cdef inline void splay(Tree* tree, uint32_t target, uint32_t depth) noexcept nogil:
    """Raise `target` over the `depth` nodes of the path, two at a time."""
    cdef Node* nodes = tree.node
    cdef const uint32_t* path = tree.path
    cdef uint32_t upper, lower
    cdef uint32_t adopter[2]
    adopter[1] = target
    while depth >= 2:
        depth -= 2
        upper, lower = path[depth], path[depth + 1]
        # Zig-zig puts the grandparent under the parent; zig-zag puts it under the target.
        adopter[0] = lower >> 1
        rotate(nodes, upper >> 1, upper & 1, adopter[(upper ^ lower) & 1])
        rotate(nodes, lower >> 1, lower & 1, target)
    if depth:
        rotate(nodes, path[0] >> 1, path[0] & 1, target)


cdef inline uint32_t raise_run(Tree* tree, uint32_t top, double* position) noexcept nogil:
    """Splay the run at `position` of top's right subtree to that subtree's root, and return it.

    `position` becomes the distance from the run's left edge. The caller attaches the run to `top`.
    """
    cdef Node* nodes = tree.node
    cdef uint32_t* path = tree.path
    cdef uint32_t index = nodes[top].child[RIGHT]
    cdef uint32_t depth = 0
    cdef double factor = nodes[top].scale[RIGHT]
    cdef double at = position[0]
    cdef double skipped[2]
    cdef Node* node
    cdef int side
    skipped[LEFT] = 0
    while True:
        node = nodes + index
        settle(node, factor)
        skipped[RIGHT] = node.mass[LEFT] + node.own
        side = at >= skipped[RIGHT]
        if side == (at < node.mass[LEFT]):  # neither beyond the run nor before it
            break
        # Rounding can point past the last node with any mass. Never follow it into an empty subtree.
        if not (node.mass[side] > 0 and node.child[side]):
            break
        path[depth] = 2 * index + side
        depth += 1
        at -= skipped[side]
        factor = node.scale[side]
        index = node.child[side]
    position[0] = at - node.mass[LEFT]
    splay(tree, index, depth)
    return index


# ---- Pruning

cdef inline void release(Tree* tree, uint32_t index) noexcept nogil:
    """Free a subtree. The list of spare nodes doubles as the queue of the walk."""
    cdef uint32_t* spare = tree.spare
    cdef uint32_t done = tree.spares, end = done + 1, left, right
    cdef const Node* node
    spare[done] = index
    while done < end:
        node = tree.node + spare[done]
        left, right = node.child[LEFT], node.child[RIGHT]
        spare[end] = left
        end += left != 0
        spare[end] = right
        end += right != 0
        done += 1
    tree.spares = end


cdef inline void prune(Tree* tree, int end, double allowance) noexcept nogil:
    """Free runs from one end of the tree, as long as their total mass stays below `allowance`."""
    cdef Node* nodes = tree.node
    cdef Node* parent = nodes + HEAD
    cdef Node* node
    cdef uint32_t index, depth = 0
    cdef int side = RIGHT
    while parent.child[side]:
        index = parent.child[side]
        node = nodes + index
        settle(node, parent.scale[side])
        if node.mass[end] + node.own < allowance:
            allowance -= node.mass[end] + node.own
            hand_over(node, 1 - end, parent, side)
            node.child[1 - end] = 0
            release(tree, index)
        else:
            tree.path[depth] = index
            depth += 1
            parent = node
            side = end
    while depth:
        depth -= 1
        if depth:
            attach(nodes, nodes + tree.path[depth - 1], end, tree.path[depth])
        else:
            attach(nodes, nodes + HEAD, RIGHT, tree.path[0])
