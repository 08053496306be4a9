"""The fast back end, which changes how Numba compiles and caches through its private modules.

`decorators` and `entry` are what the engine uses, and `instructions` adds three machine
instructions. `pipeline` and `optional` change the generated code. `parts` and `fingerprint` cache
it. Import none of these directly: they work only with the version of Numba named in `choice`.
"""
