"""The errors that callers catch by name. All of them are ``ValueError``s."""


class NotGaussianError(ValueError):
    """A matrix, gate or circuit was not recognised as Gaussian."""


class UndefinedPhaseError(ValueError):
    """``Psi`` was needed where the reference amplitude <J|U|J> vanishes."""


class PrecisionError(ValueError):
    """Double precision cannot give the answer to the documented accuracy."""
