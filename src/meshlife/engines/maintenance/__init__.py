"""Periodic inspection and replacement: a network whose dead nodes are replaced at regular visits.

Time is counted in periods here: visit k comes at time k, and a *phase* runs from 0, just after one
visit, to 1, as the next one finds the network.
"""
