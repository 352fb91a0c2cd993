"""Why an event is refused."""

from typing import Literal

Code = Literal[
    "empty_payload",
    "invalid_utf8",
    "invalid_json",
    "invalid_field",
    "unknown_type",
    "wrong_topic",
    "unknown_reference",
    "precedence_cycle",
    "not_capable",
    "conflict",
    "id_reused",
    "limit_exceeded",
    "internal_error",
]


class Rejection(Exception):
    """Input that changes nothing. The message names the field and the cause."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code: Code = code
        self.message = message
