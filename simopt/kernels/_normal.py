"""The normal quantile function, by Wichura's rational approximations (AS 241, 1988)."""

import math

from ._compile import jit

# Coefficients, highest power first.
CENTRE_TOP = (
    2509.0809287301227,
    33430.57558358813,
    67265.7709270087,
    45921.95393154987,
    13731.69376550946,
    1971.5909503065513,
    133.14166789178438,
    3.3871328727963665,
)
CENTRE_BOTTOM = (
    5226.495278852854,
    28729.085735721943,
    39307.89580009271,
    21213.794301586597,
    5394.196021424751,
    687.1870074920579,
    42.31333070160091,
    1.0,
)
TAIL_TOP = (
    0.0007745450142783414,
    0.022723844989269184,
    0.2417807251774506,
    1.2704582524523684,
    3.6478483247632045,
    5.769497221460691,
    4.630337846156546,
    1.4234371107496835,
)
TAIL_BOTTOM = (
    1.0507500716444169e-09,
    0.0005475938084995345,
    0.015198666563616457,
    0.14810397642748008,
    0.6897673349851,
    1.6763848301838038,
    2.053191626637759,
    1.0,
)
FAR_TOP = (
    2.0103343992922881e-07,
    2.7115555687434876e-05,
    0.0012426609473880784,
    0.026532189526576124,
    0.29656057182850487,
    1.7848265399172913,
    5.463784911164114,
    6.657904643501103,
)
FAR_BOTTOM = (
    2.0442631033899397e-15,
    1.421511758316446e-07,
    1.8463183175100548e-05,
    0.0007868691311456133,
    0.014875361290850615,
    0.1369298809227358,
    0.599832206555888,
    1.0,
)
CENTRE, SMALLEST = 0.425, 2.0**-54


@jit
def _polynomial(c: tuple[float, ...], r: float) -> float:
    square = r * r  # Estrin's scheme, whose parts the processor works on at once
    high = (c[0] * r + c[1]) * square + (c[2] * r + c[3])
    low = (c[4] * r + c[5]) * square + (c[6] * r + c[7])
    return high * (square * square) + low


@jit
def central_quantile(q: float) -> float:
    """The quantile of 0.5 + q, where q is within `CENTRE` of 0."""
    r = 0.180625 - q * q
    return q * _polynomial(CENTRE_TOP, r) / _polynomial(CENTRE_BOTTOM, r)


@jit
def normal_quantile(u: float) -> float:
    q = u - 0.5
    if abs(q) <= CENTRE:
        return central_quantile(q)
    r = math.sqrt(-math.log(max(min(u, 1.0 - u), SMALLEST)))
    if r <= 5:
        z = _polynomial(TAIL_TOP, r - 1.6) / _polynomial(TAIL_BOTTOM, r - 1.6)
    else:
        z = _polynomial(FAR_TOP, r - 5) / _polynomial(FAR_BOTTOM, r - 5)
    return math.copysign(z, q)
