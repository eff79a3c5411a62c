"""Simulated adversaries against the real protocol code, in memory. `run.run_lab` runs them all."""
