"""When an order can ship, why one ends when it does, and which times are off. Nothing here changes a plan."""

from nowait.advice.explaining import explain
from nowait.advice.quoting import quote
from nowait.advice.standards import standard_times
from nowait.contract.advice import Explanation, Quote, read_quote_request

__all__ = ["Explanation", "Quote", "explain", "quote", "read_quote_request", "standard_times"]
