"""From whatever names a network to a connected one."""
