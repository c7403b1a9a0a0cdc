"""The parts that a run is made of: topologies, clocks, channels, values, goals and measures."""
