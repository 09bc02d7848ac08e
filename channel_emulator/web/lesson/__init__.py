"""The lesson, which sends a short message one channel use at a time. It keeps no state and uses no link.

`script` parses the page's address. `play` runs that script with a real Encoder and Decoder, `odds`
computes the failure rates for its number of uses, and `handler` returns both to the page.
"""
