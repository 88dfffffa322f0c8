"""Averages over posterior draws, and plans made from them."""
