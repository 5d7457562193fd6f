"""How large a problem may be."""

from __future__ import annotations

from nama_ros.mpc.errors import ConfigError

MAX_HORIZON = 100_000
MAX_STATES = 1000
MAX_INPUTS = 1000
MAX_OUTPUTS = 2000
MAX_SIGNALS = 1000
MAX_BYTES = 2 * 2**30

_ROW_BYTES = 400  # the vectors of the iterations, and a row's share of the data
_ENTRY_BYTES = 28  # of a named row: in the sparse matrix, in the data and while it is lowered


def padded(count: int) -> int:
    return -(-count // 4) * 4


def estimated_bytes(
    horizon: int, states: int, inputs: int, limited: int, named_rows: int, balls: int, varies: bool
) -> int:
    """A controller's memory, as far as it grows with the horizon.

    `states` counts the previous input where that is kept. `limited` counts the inputs, states and
    rates that have limits, and `balls` the constraints with a set.
    """
    nx, nu = padded(states), padded(inputs)
    nz = nx + nu
    factors = 2 * (nx * nx + 2 * nx * nu + 2 * nu * nu)
    factors += 2 * nx * nx * (nu == 4 and nx <= 8)  # A + B K of a small plant
    squares = (balls + 2 * varies) * nz * nz + 3 * varies * nx * nz
    rows = (limited + named_rows) * _ROW_BYTES + named_rows * nz * _ENTRY_BYTES
    return horizon * (8 * (factors + squares + 28 * nz) + rows)


def require_room(needed: int, what: str, key: str = "horizon") -> None:
    if needed > MAX_BYTES:
        limit = f"the limit is {MAX_BYTES >> 30} GiB"
        raise ConfigError(key, f"{what} need {needed / 2**30:.3g} GiB of memory; {limit}")
