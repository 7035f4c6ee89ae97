"""Why a server's certificate was refused, in words for an operator."""

import ssl

# OpenSSL's codes for the checks of RFC 5280, which Python makes from 3.13 on.
_STRICT_CHECKS = range(78, 95)
_STRICT = (
    "Python 3.13 and later hold certificates to RFC 5280, which a CA made by plain `openssl req -x509` does "
    "not meet; make it with `-addext keyUsage=critical,keyCertSign`, and give the server's certificate a "
    "subjectAltName and an authorityKeyIdentifier"
)


def certificate_fault(error: BaseException) -> str | None:
    """None for an error of another kind."""
    refusal = getattr(error, "certificate_error", error)  # aiohttp wraps it
    if not isinstance(refusal, ssl.SSLCertVerificationError):
        return None
    advice = f". {_STRICT}" if refusal.verify_code in _STRICT_CHECKS else ""
    return f"certificate verify failed: {refusal.verify_message.rstrip('.')}{advice}"
