"""A public port's certificate."""

import ssl
from dataclasses import dataclass

from tapebook.gateway.config.fields import setting


@dataclass(frozen=True, kw_only=True)
class TlsSettings:
    certificate: str = setting(
        "", doc="The path of a PEM certificate chain, for TLS. SIGHUP has it read again."
    )
    private_key: str = setting(
        "", doc="The path of the certificate's PEM key, unless it is in the same file."
    )

    def tls_context(self) -> ssl.SSLContext | None:
        """Raises ValueError if the files are unfit."""
        if self.private_key and not self.certificate:
            raise ValueError("private_key needs a certificate")
        if not self.certificate:
            return None
        files = {"certificate": self.certificate, "private_key": self.private_key}
        for name, path in files.items():
            try:
                open(path or self.certificate, "rb").close()
            except OSError as error:
                raise ValueError(f"cannot read {name} {path!r}: {error.strerror}") from None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.set_ciphers("ECDHE+AESGCM:ECDHE+CHACHA20")  # what HTTP/2 allows under TLS 1.2
        context.options |= ssl.OP_NO_RENEGOTIATION
        try:
            # An empty password, or OpenSSL would stop and ask the terminal for one.
            context.load_cert_chain(self.certificate, self.private_key or None, password="")
        except ssl.SSLError:
            raise ValueError(
                f"certificate {self.certificate!r} and its private_key must be PEM files that "
                "belong together, with no password"
            ) from None
        return context
