"""The back end for any version of Numba, which uses only Numba's documented API.

It gives the same results as the tuned back end, but compiles and runs more slowly.
"""
