"""Pseudo-random numbers for kernels, which are the same on every host."""

from odt_stream.model.kernel import Ints, inline

MODULUS = 2**31 - 1
_MULTIPLIER = 48_271


@inline
def draw(dice: Ints, choices: int) -> int:
    """A number below `choices`, by Lehmer's generator. `dice[0]` is from 1 to `MODULUS` - 1."""
    dice[0] = dice[0] * _MULTIPLIER % MODULUS
    return int(dice[0] * choices // MODULUS)


@inline
def chance(key: int, seed: int) -> float:
    """A share that depends on these two alone."""
    mixed = (key % MODULUS + seed % MODULUS) * _MULTIPLIER % MODULUS
    return (mixed * mixed % MODULUS) ** 2 % MODULUS / MODULUS
