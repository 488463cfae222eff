"""A connection to an MQTT broker, on the caller's thread. Every fault is one of our errors.

MQTT 5 is offered first, since only there does a broker say that it refused a message, or that
nobody subscribes to its topic.
"""

from __future__ import annotations

import logging
import os
import secrets
import socket
import ssl
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from meshlife.formats.live.address import CA, PASSWORD, USER, Address
from meshlife.model.errors import InputError, quoted

PATIENCE = 10.0  # seconds, for each answer of the broker itself
_KEEPALIVE = 15  # seconds; paho 2.1 also gives a TLS handshake this long
_POLL = 0.1  # seconds
_CHECK_PORT = "Check the port and the scheme: most brokers have mqtt:// on 1883, mqtts:// on 8883."
_BAD_LOGIN = ("Bad user name or password", "Not authorized")


@contextmanager
def connected(address: Address) -> Iterator[Connection]:
    """Yield a connection that is logged in as the environment says, and close it afterwards."""
    if os.environ.get(CA) and not address.tls:
        logging.getLogger("meshlife").warning("%s is not used: only mqtts:// has TLS.", CA)
    for version in (MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311):
        with closing(Connection(address, version)) as connection:
            answer = connection.open()
            if not answer.is_failure:
                yield connection
                return
        if answer != "Unsupported protocol version":
            break
    raise _refusal(answer)


class Connection:
    """A client with one request to the broker under way at a time. It never reconnects."""

    def __init__(self, address: Address, version: MQTTProtocolVersion) -> None:
        answers: list[ReasonCode] = []
        messages: list[MQTTMessage] = []
        client = _client(address, version)
        client.on_connect = lambda _client, _data, _flags, code, _more: answers.append(code)
        client.on_subscribe = lambda _client, _data, _id, codes, _more: answers.extend(codes)
        client.on_publish = lambda _client, _data, _id, code, _more: answers.append(code)
        client.on_message = lambda _client, _data, message: messages.append(message)
        self._address, self._client = address, client
        self._answers, self._messages = answers, messages
        self._is_accepted = False

    def open(self) -> ReasonCode:
        """Connect, and return the broker's answer to the login."""
        try:
            self._client.connect(self._address.host, self._address.port, _KEEPALIVE)
        except (OSError, UnicodeError) as error:
            raise _unreachable(error, self._address) from None
        answer = self._answer()
        self._is_accepted = not answer.is_failure
        return answer

    def close(self) -> None:
        """Disconnect, without waiting for the broker."""
        self._client.disconnect()

    def subscribe(self, topic: str) -> None:
        """Subscribe to one topic."""
        self._client.subscribe(topic)
        if (answer := self._answer()).is_failure:
            raise InputError(
                f"the broker refused the subscription to {topic!r} ({answer})",
                "In its access list, let this user read that topic.",
            )

    def publish(self, topic: str, payload: str) -> bool:
        """Send a message, not retained. Return False if the broker says that nobody listens."""
        self._client.publish(topic, payload, qos=1, retain=False)
        if (answer := self._answer()).is_failure:
            raise InputError(
                f"the broker refused the message to {topic!r} ({answer})",
                "In its access list, let this user write to that topic.",
            )
        return answer != "No matching subscribers"

    def receive(self) -> list[MQTTMessage]:
        """Return the messages that have come since the last call. If none has, wait a moment."""
        if not self._messages and not self._poll():
            raise self._lost()
        messages = self._messages.copy()
        self._messages.clear()
        return messages

    def _answer(self) -> ReasonCode:
        """Wait for the broker to acknowledge what was last sent."""
        deadline = time.monotonic() + PATIENCE
        while not self._answers:
            if time.monotonic() > deadline:
                raise InputError(
                    f"the server took the connection, but was silent for {PATIENCE:g} seconds",
                    f"It may hang, or be no MQTT broker. {_CHECK_PORT}",
                )
            if not self._poll() and not self._answers:  # a refusal ends the connection too
                raise self._lost()
        return self._answers.pop()

    def _poll(self) -> bool:
        """Send and receive for a moment. Return whether the connection still stands."""
        try:
            return not self._client.loop(_POLL)
        except Exception:  # paho raises errors of many kinds on bytes that are not MQTT
            return False

    def _lost(self) -> InputError:
        if self._is_accepted:
            return InputError(
                "the connection to the broker was lost", "See the broker's log, and try again."
            )
        return InputError("the server hung up, or does not speak MQTT", _CHECK_PORT)


def _client(address: Address, version: MQTTProtocolVersion) -> Client:
    name = f"meshlife{secrets.token_hex(6)}"  # every broker takes 23 letters and digits
    client = Client(CallbackAPIVersion.VERSION2, name, protocol=version)
    client.connect_timeout = PATIENCE
    user, password = os.environ.get(USER), os.environ.get(PASSWORD)
    if password and not user:
        raise InputError(f"{PASSWORD} is set, but {USER} is not", "Set both.")
    try:
        client.username_pw_set(user or None, password or None)
    except UnicodeError:
        raise InputError(f"{USER} or {PASSWORD} is not UTF-8 text", "Set it again.") from None
    if address.tls:
        client.tls_set_context(_tls_context())
    return client


def _tls_context() -> ssl.SSLContext:
    """Return a context that verifies the broker's certificate and its host name."""
    authority = os.environ.get(CA) or None
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        why = "it holds none" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"no certificate can be read from {quoted(authority, 200)} ({why})",
            "Name the PEM file of the authority that signed the broker's certificate.",
            place=CA,
        ) from None
    context.sslsocket_class = _ClosingSocket
    return context


class _ClosingSocket(ssl.SSLSocket):
    """A TLS socket that closes when its handshake fails, where paho would leave it open."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except BaseException:
            self.close()
            raise


def _unreachable(error: OSError | UnicodeError, address: Address) -> InputError:
    if isinstance(error, socket.gaierror | UnicodeError):
        return InputError(
            f"the host {quoted(address.host)} is unknown",
            "Check its spelling, or give its IP address.",
        )
    if isinstance(error, ConnectionRefusedError):
        return InputError(
            f"nothing listens on port {address.port}",
            f"Start the broker, and let it listen to other machines. {_CHECK_PORT}",
        )
    if isinstance(error, ssl.SSLCertVerificationError):
        return InputError(
            f"the broker's certificate is not trusted ({error.verify_message.rstrip('.')})",
            "Use the host name that it was made for, and renew it if it has expired. "
            f"If your own authority signed it, name that one's PEM file in {CA}.",
        )
    if isinstance(error, TimeoutError):
        return InputError(
            "the server was silent while connecting",
            f"See that it is on, and that no firewall is in the way. {_CHECK_PORT}",
        )
    if address.tls and isinstance(error, ssl.SSLError | ConnectionResetError):
        return InputError("the server did not agree on TLS", _CHECK_PORT)
    return InputError(
        f"the host cannot be reached ({error.strerror or error})",
        "See that it is on, and on this machine's network.",
    )


def _refusal(answer: ReasonCode) -> InputError:
    if answer not in _BAD_LOGIN:
        return InputError(f"the broker refused the connection ({answer})", "See the broker's log.")
    if os.environ.get(USER):
        return InputError("the broker refused the login", f"Check {USER} and {PASSWORD}.")
    return InputError("the broker wants a login", f"Set {USER} and {PASSWORD} in the environment.")
