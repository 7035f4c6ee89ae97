"""What goes wrong with Kafka, in words for an operator."""

from aiokafka.errors import KafkaError, ProducerFenced

from nowait.live.certificates import certificate_fault


class KafkaUnavailable(OSError):
    """The message says what was tried and what went wrong, and holds no secret."""


def describe(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, KafkaError) and error.__cause__:
        return describe(error.__cause__)
    if cause := certificate_fault(error):
        return cause
    if isinstance(error, ProducerFenced):
        return "another instance has taken over a partition, or a transaction has timed out"
    if isinstance(error, TimeoutError):
        return "the broker did not answer in time"
    name, text = type(error).__name__, str(error)
    is_plain = isinstance(error, KafkaUnavailable) or name in text
    return text if is_plain else f"{name}: {text}".rstrip(": ")
