"""aiosmtpd on loopback, requiring TLS and a login. Arguments: smtp or smtps, and the port."""
import email
import ssl
import sys
import threading

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class Printer:
    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        print("got", email.message_from_bytes(envelope.content)["Subject"], "from", session.auth_data)
        return "250 OK"


def authenticate(server: SMTP, session: Session, envelope: Envelope, mechanism: str, login: LoginPassword) -> AuthResult:
    return AuthResult(success=login.password == b"right-word", handled=False, auth_data=login.login.decode())


context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain("cert.pem", "key.pem")
if sys.argv[1] == "smtps":
    tls = {"ssl_context": context, "auth_require_tls": False}
else:
    tls = {"tls_context": context, "require_starttls": True, "auth_required": True}
Controller(Printer(), hostname="127.0.0.1", port=int(sys.argv[2]), authenticator=authenticate, **tls).start()
print("listening")
threading.Event().wait()
