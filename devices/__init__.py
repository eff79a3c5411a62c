"""Readers, locks, sensors and their emulators: they move bytes and decide nothing. Private."""
