"""Kernels, difference sequences and their constants: the part of the method that needs no data."""

from tdfast.theory._asymptotics import Asymptotics, asymptotics, mean_bias
from tdfast.theory._constants import Constants, constants, effective_kernel
from tdfast.theory._deltas import deltas, sequence_from_deltas
from tdfast.theory._families import centrosymmetrize, dual_flat, kernel
from tdfast.theory._kernel import Kernel
from tdfast.theory._sequences import binomial_sequence, hall_sequence, optimal_sequence

__all__ = [
    "Asymptotics",
    "Constants",
    "Kernel",
    "asymptotics",
    "binomial_sequence",
    "centrosymmetrize",
    "constants",
    "deltas",
    "dual_flat",
    "effective_kernel",
    "hall_sequence",
    "kernel",
    "mean_bias",
    "optimal_sequence",
    "sequence_from_deltas",
]
