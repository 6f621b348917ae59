"""A certificate authority of the test's own, and the files that a server reads."""

import ssl

import trustme


class Certificates:
    """`settings` is for a port's table in the config, and `context` trusts what is issued."""

    def __init__(self, folder):
        self.chain, self.key = folder / "chain.pem", folder / "key.pem"
        self.settings = f'certificate = "{self.chain}"\nprivate_key = "{self.key}"\n'
        self.authority = trustme.CA()
        self.renew()

    def renew(self):
        """Returns the new certificate, as a client gets it."""
        issued = self.authority.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(self.chain)
        issued.private_key_pem.write_to_path(self.key)
        return ssl.PEM_cert_to_DER_cert(self.chain.read_text())

    def context(self):
        context = ssl.create_default_context()
        self.authority.configure_trust(context)
        return context
