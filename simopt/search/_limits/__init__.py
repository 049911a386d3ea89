"""Search under stochastic constraints: one model of the limits, fed by every replication."""
