"""What runs a variant: the schedule, SimPy agents, the compiled loop and the observer."""
