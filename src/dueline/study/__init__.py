"""Scenarios, replications, sweeps, the result store, sizing and the paper's protocol."""
