"""Files and objects in; networks, values, signals and data out."""
