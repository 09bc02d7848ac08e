"""The kernel's Cython source, compiled into ``common.scheme._kernel``, which says where to start reading."""
