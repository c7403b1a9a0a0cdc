"""The agent engine: each node is a SimPy process that learns only from its messages."""
