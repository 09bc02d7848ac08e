"""Cython source of ``common.scheme._kernel``. Start with ../_kernel.pyx, which gives a reading order."""
