"""Readers, cards and relays emulated byte by byte, for the real drivers to talk to."""
