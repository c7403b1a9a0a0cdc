"""The step along one row, which the solver and the gossip variants share."""


def row_step(residual: float, norm: float, omega: float) -> float:
    """The change in y_i for a row with residual A_i x - b_i and `norm` A_i B⁻¹ A_i'."""
    return residual * (-omega / norm)  # the division need not wait for the residual
