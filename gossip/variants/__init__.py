"""The contract that a gossip method fulfils, and the methods."""
