"""The emulator's side of the protocol.

Read the modules in this order:

sockets.py       accepts connections, and does all of this package's I/O
connection.py    admits one end (a transmitter or a receiver), and checks that it stays alive
emulator.py      pairs the ends of each link
negotiation.py   waits for memory, and lets the two ends agree on a plan
transfer.py      runs the transfer to its end, with the next two
relay.py         passes symbols through the channel, and feeds the outputs back
batches.py       passes the outputs to the emulator's mirror and to the receiver, and collects their states
"""
