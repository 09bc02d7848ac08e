"""The lesson: a short message, sent a use at a time for a class. It keeps no state, and touches no link.

A page's address is a `Script`. `play` acts it out with a real Encoder and Decoder, `odds` says how often
so many uses fail, and the `LessonHandler` answers the page with both.
"""
