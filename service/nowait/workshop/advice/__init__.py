"""When an order can ship, and why one ends when it does. Neither question changes the workshop."""

from nowait.contract.advice import Explanation, Quote, read_quote_request
from nowait.workshop.advice.explaining import explain
from nowait.workshop.advice.quoting import quote

__all__ = ["Explanation", "Quote", "explain", "quote", "read_quote_request"]
