"""The variables that an OPC UA server has."""

from base64 import b64encode
from collections import deque
from collections.abc import AsyncIterator, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from hydrotwin_connectors.opcua.session import limit, node_id, read, read_standard
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.opcua_source import split_node

MOST_NODES = 200_000

_PER_BROWSE = ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse
_SERVER = node_id(ObjectIds.Server, 0)
_PROPERTY = node_id(ObjectIds.HasProperty, 0)


class Listed(NamedTuple):
    path: str
    node: str
    """As a tag map takes it."""
    type: str
    value: str
    unit: str


class Listing(NamedTuple):
    tags: list[Listed]
    complete: bool


async def list_tags(client: Client, below: str | None, match: str, most: int) -> Listing:
    namespaces = await read_standard(client, ObjectIds.Server_NamespaceArray) or []
    walk = _Walk(client, await _root(client, below, namespaces))
    found: dict[ua.NodeId, tuple[str, str]] = {}
    async for node, path in walk.variables():
        name = _name(node, namespaces)
        # Namespace 0 holds only what the standard asks of every server.
        if node.NamespaceIndex and match.casefold() in f"{path}\n{name}".casefold():
            found[node] = path, name
        if len(found) > most:
            break
    nodes = list(found)[:most]
    measured = [node for node in nodes if node in walk.units]
    units = dict(zip(measured, await read(client, [walk.units[n] for n in measured]), strict=True))
    tags = [
        Listed(*found[node], *_show(value), _unit(units.get(node)))
        for node, value in zip(nodes, await read(client, nodes), strict=True)
    ]
    return Listing(sorted(tags), len(found) <= most and len(walk.seen) < MOST_NODES)


async def _root(client: Client, below: str | None, namespaces: list[str]) -> ua.NodeId:
    if below is None:
        return node_id(ObjectIds.ObjectsFolder, 0)
    try:
        uri, identifier = split_node(below)
    except ValueError as error:
        raise InputError(str(error)) from None
    if uri and uri not in namespaces:
        raise InputError(f"the server has no namespace {uri}; {suggest(uri, namespaces)}")
    root = node_id(identifier, namespaces.index(uri) if uri else 0)
    (known,) = await read(client, [root], AttributeIds.NodeClass)
    if known.StatusCode and known.StatusCode.is_bad():
        raise InputError(f"the server has no node {below}")
    return root


class _Walk:
    """Breadth first, so that a node that hangs in several places gets its shortest path."""

    def __init__(self, client: Client, root: ua.NodeId) -> None:
        self._client = client
        self._waiting = deque([(root, "", False)])
        self.seen = {root, _SERVER}
        self.units: dict[ua.NodeId, ua.NodeId] = {}

    async def variables(self) -> AsyncIterator[tuple[ua.NodeId, str]]:
        # Each node of a request may take up one of a small server's few continuation points.
        most = min(await limit(self._client, _PER_BROWSE), 50)
        while self._waiting:
            batch = [self._waiting.popleft() for _ in range(min(most, len(self._waiting)))]
            children = await self._children([node for node, _, _ in batch])
            for (node, path, is_variable), references in zip(batch, children, strict=True):
                for reference in references:
                    self._note(node, path, is_variable, reference)
                if is_variable:
                    yield node, path

    def _note(self, parent: ua.NodeId, path: str, of_variable: bool, child: Any) -> None:
        node = node_id(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
        if of_variable and child.ReferenceTypeId == _PROPERTY:
            if child.BrowseName.Name == "EngineeringUnits":
                self.units[parent] = node
        elif node not in self.seen and len(self.seen) < MOST_NODES:
            self.seen.add(node)
            is_variable = child.NodeClass == ua.NodeClass.Variable
            self._waiting.append((node, f"{path}/{child.BrowseName.Name}".lstrip("/"), is_variable))

    async def _children(self, nodes: Sequence[ua.NodeId]) -> list[list[ua.ReferenceDescription]]:
        parameters = ua.BrowseParameters(NodesToBrowse=[_question(node) for node in nodes])
        children = []
        results = await self._client.uaclient.browse(parameters)
        for result in results:
            references = list(result.References or [])
            while result.ContinuationPoint and len(references) < MOST_NODES:
                more = ua.BrowseNextParameters(ContinuationPoints=[result.ContinuationPoint])
                more.ReleaseContinuationPoints = False
                (result,) = await self._client.uaclient.browse_next(more)
                references += result.References or []
            children.append(references)
        for i, result in enumerate(results):
            if result.StatusCode.value == StatusCodes.BadNoContinuationPoints and len(nodes) > 1:
                (children[i],) = await self._children([nodes[i]])
        return children


def _question(node: ua.NodeId) -> ua.BrowseDescription:
    fields: dict[str, Any] = {
        "BrowseDirection": ua.BrowseDirection.Forward,
        "ReferenceTypeId": node_id(ObjectIds.HierarchicalReferences, 0),
        "IncludeSubtypes": True,
        "NodeClassMask": ua.NodeClass.Object | ua.NodeClass.Variable,
        "ResultMask": ua.BrowseResultMask.All,
    }
    return ua.BrowseDescription(node, **fields)


def _name(node: ua.NodeId, namespaces: list[str]) -> str:
    identifier: Any = node.Identifier
    if isinstance(identifier, bytes):
        own = f"b={b64encode(identifier).decode()}"
    else:
        kind = "s" if isinstance(identifier, str) else "g" if isinstance(identifier, UUID) else "i"
        own = f"{kind}={identifier}"
    if node.NamespaceIndex >= len(namespaces):
        return f"ns={node.NamespaceIndex};{own}"
    uri = namespaces[node.NamespaceIndex].replace("%", "%25").replace(";", "%3B")
    return f"nsu={uri};{own}"


def _show(data: ua.DataValue) -> tuple[str, str]:
    """Its type and its value."""
    value, kind = (data.Value.Value, data.Value.VariantType.name) if data.Value else (None, "")
    if isinstance(value, list):
        kind += f"[{len(value)}]"
    if data.StatusCode and not data.StatusCode.is_good():
        return kind, data.StatusCode.name
    return kind, f"{value:.7g}" if isinstance(value, float) else str(value)[:30]


def _unit(data: ua.DataValue | None) -> str:
    unit = data.Value.Value if data and data.Value else None
    return unit.DisplayName.Text or "" if isinstance(unit, ua.EUInformation) else ""
