"""Errors that are shown to the user as they are."""


class SpectroEditError(Exception):
    """A failure whose message is one line that names the cause and the remedy."""


class InputError(SpectroEditError, ValueError):
    """A file, mark or setting that cannot be used."""


class RepairRefusedError(InputError):
    """A mark that no sound repair exists for, such as one with no context."""


class DeviceMemoryError(SpectroEditError):
    """The GPU ran out of memory; a smaller preset may fit."""
