"""An OPC UA server as a source of signals."""

import re
from base64 import b64decode
from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import unquote, urlsplit
from uuid import UUID

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import Duration, Section, Time
from hydrotwin_schemas.secret import FilePath, Secret
from hydrotwin_schemas.tag_table import or_from_csv

_NODE = re.compile(r"(?:nsu=([^;]+);|ns=(\d+);)?([isgb])=(.+)")
_EXAMPLE = "nsu=urn:plant:plc;s=Unit1.Needle"


class NodeName(NamedTuple):
    namespace: str | None
    identifier: int | str | UUID | bytes


def split_node(text: str) -> NodeName:
    """A node id in the notation of OPC 10000-6, section 5.1.12."""
    match = _NODE.fullmatch(text.strip())
    if match is None:
        raise ValueError(f"'{text[:80]}' is not a node id such as {_EXAMPLE}")
    uri, index, kind, name = match.groups()
    if index is not None:
        raise ValueError(
            f"a server may renumber ns={index} when it restarts: name the namespace by its URI, "
            f"as in {_EXAMPLE}; `hydrotwin browse` lists the tags in that form"
        )
    try:
        return NodeName(uri and unquote(uri), _identifier(kind, name))
    except ValueError:
        wanted = {"i": "a whole number below 2³²", "g": "a GUID", "b": "base64"}[kind]
        raise ValueError(f"'{kind}=' must be followed by {wanted}, not '{name[:40]}'") from None


def _identifier(kind: str, name: str) -> int | str | UUID | bytes:
    if kind == "i":
        if not 0 <= int(name) < 2**32:
            raise ValueError
        return int(name)
    return UUID(name) if kind == "g" else b64decode(name, validate=True) if kind == "b" else name


def _check_node(text: str) -> str:
    split_node(text)
    return text.strip()


def _check_url(url: str) -> str:
    parts = urlsplit(url.strip())
    if "@" in parts.netloc:
        raise ValueError("give the user name and password apart from the URL")
    if parts.scheme != "opc.tcp" or not parts.hostname:
        raise ValueError(f"'{url[:80]}' is not a URL such as opc.tcp://plc.example:4840")
    return (parts if parts.port else parts._replace(netloc=f"{parts.netloc}:4840")).geturl()


class OpcUaTag(Section):
    """A variable on the server. A node id alone may stand for the whole entry."""

    node: Annotated[str, AfterValidator(_check_node)]
    """`nsu=URI;s=NAME`, or with `i=`, `g=` or `b=`. Without `nsu=`, in the source's `namespace`."""
    index: Annotated[int, Field(ge=0)] | None = None
    """The element, if the variable is an array. The first is 0."""


def _from_node_id(given: Any) -> Any:
    return {"node": given} if isinstance(given, str) else given


class OpcUaLogin(Section):
    """Where an OPC UA server is, and how to get in."""

    url: Annotated[str, AfterValidator(_check_url)]
    """Such as `opc.tcp://plc.example:4840`."""
    certificates: FilePath | None = None
    """A folder made by `hydrotwin certificate`."""
    security: Literal["none", "sign", "encrypt"] | None = None
    """By default `encrypt` with `certificates`, and `none` without."""
    username: str | None = None
    """Without it the login is anonymous, or by our certificate if the server asks for one."""
    password: Secret | None = None
    """Where the password is kept."""
    timeout: Annotated[Duration, Field(le=60)] = 3.0
    """A server that does not answer within this time is taken as lost."""

    @property
    def mode(self) -> str:
        return self.security or ("encrypt" if self.certificates else "none")

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        if self.mode != "none" and self.certificates is None:
            cause = "needs 'certificates': make the folder with `hydrotwin certificate DIR`"
            raise InputError(cause, path=("security",))
        if self.password and not self.username:
            raise InputError("needs a 'username'", path=("password",))
        if self.password and not (self.security or self.certificates):
            cause = "could be overheard: give 'certificates', or accept that with 'security: none'"
            raise InputError(cause, path=("password",))
        return self


class OpcUaSource(OpcUaLogin):
    """An OPC UA server that has some of the plant's signals."""

    type: Literal["opcua"]
    """The protocol."""
    namespace: str | None = None
    """The namespace URI of those tags that name none."""
    tags: Annotated[
        dict[
            str,
            Annotated[
                OpcUaTag, BeforeValidator(_from_node_id, json_schema_input_type=OpcUaTag | str)
            ],
        ],
        Field(min_length=1),
        or_from_csv(OpcUaTag, dict[str, OpcUaTag | str]),
    ]
    """By the signal's id in the plant file; or the name of a CSV file that holds them."""
    sampling: Annotated[Time, Field(le=3600)] | None = None
    """How often the server looks at each tag; 0 s asks for every change. By default twice a
    frame, since looking only as often as a value changes misses some of its changes."""
    publishing: Annotated[Duration, Field(ge=0.01, le=2)] | None = None
    """How often it sends what it found. By default, once a frame and at least twice a second."""
    queue_size: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Samples of each tag that it keeps until then. By default, enough to outlast `timeout`."""
    timestamps: Literal["source", "server", "arrival"] = "source"
    """Whose time a sample has: the device's, the OPC UA server's, or that of its arrival here."""
    correct_skew: bool = True
    """Shift time stamps by the measured error of their clock."""
    accept_uncertain: bool = False
    """Use values whose status is Uncertain, which otherwise count as bad."""

    @model_validator(mode="after")
    def _check_namespaces(self) -> Self:
        for signal, tag in self.tags.items():
            if not (split_node(tag.node).namespace or self.namespace):
                cause = "has no namespace: start it with 'nsu=URI;' or give the source 'namespace'"
                raise InputError(cause, path=("tags", signal))
        return self
