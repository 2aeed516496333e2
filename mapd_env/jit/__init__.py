"""How kernels are compiled, cached and combined."""

from mapd_env.jit.decorators import allocating_kernel, generic, inlined_kernel, kernel
from mapd_env.jit.intrinsics import copy_of, move_16_bytes, uint

__all__ = [
    "allocating_kernel",
    "copy_of",
    "generic",
    "inlined_kernel",
    "kernel",
    "move_16_bytes",
    "uint",
]
