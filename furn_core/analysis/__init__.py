"""Simulation and what is asked of it: tests, power, comparisons, sweeps and replays."""
