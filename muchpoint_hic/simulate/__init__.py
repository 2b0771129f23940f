"""Seeded data with known answers: Hi-C coolers, and the matrices of the paper."""

from .hic import hic_cooler
from .matrices import block_diagonal, break_distance, chessboard, four_blocks

__all__ = ["block_diagonal", "break_distance", "chessboard", "four_blocks", "hic_cooler"]
