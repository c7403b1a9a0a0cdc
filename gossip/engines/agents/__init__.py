"""The reference engine, in which each node is a SimPy process. Start reading at `agent.py`."""
