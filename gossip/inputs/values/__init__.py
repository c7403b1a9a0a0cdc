"""The numbers and matrices that nodes hold."""
