"""What stops a simulation."""


class SimulationError(Exception):
    """Something that the user can put right. The message names the cause."""
