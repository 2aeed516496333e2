"""How kernels are compiled, cached and combined. None of it is public."""

from mapd_env.jit.decorators import allocating_kernel as allocating_kernel
from mapd_env.jit.decorators import generic as generic
from mapd_env.jit.decorators import inlined_kernel as inlined_kernel
from mapd_env.jit.decorators import kernel as kernel
from mapd_env.jit.intrinsics import copy_of as copy_of
from mapd_env.jit.intrinsics import move_4_bytes as move_4_bytes
from mapd_env.jit.intrinsics import move_16_bytes as move_16_bytes
from mapd_env.jit.intrinsics import prefetch as prefetch
from mapd_env.jit.intrinsics import uint as uint
