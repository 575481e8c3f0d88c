"""The errors that hdlgen raises on purpose. Each message is written for the user."""


class HdlgenError(Exception):
    """Base of every error below."""


class RequestError(HdlgenError):
    """The request cannot be met as stated. The command line exits with 2."""


class ToolError(HdlgenError):
    """An outside tool is missing or failed. The command line exits with 1."""
