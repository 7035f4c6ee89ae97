"""When an order can ship, and why one ends when it does. Neither question changes the workshop."""

from nowait.advice.explaining import explain
from nowait.advice.quoting import quote
from nowait.contract.advice import Explanation, Quote, read_quote_request

__all__ = ["Explanation", "Quote", "explain", "quote", "read_quote_request"]
