"""From a network to its constraint matrix, firing probabilities and rate."""
