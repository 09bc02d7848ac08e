"""This Cython source is compiled into ``common.scheme._kernel``, which says where to start reading."""
