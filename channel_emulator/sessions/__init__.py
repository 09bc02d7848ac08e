"""This is the emulator's side of the protocol. Read it in this order:

sockets.py       accepts connections, and does all of this package's I/O
connection.py    admits one end, and watches that it stays alive
emulator.py      pairs the ends of each link
negotiation.py   waits for memory, and lets the two ends agree on a plan
transfer.py      runs the transfer to its end, with the next two
relay.py         passes symbols through the channel, and feeds them back
batches.py       has the emulator's mirror and the receiver follow, and compares them
"""
