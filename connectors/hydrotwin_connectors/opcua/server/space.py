"""Making and updating nodes in the twin's namespace."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from hydrotwin_connectors.opcua.session import node_id

NAMESPACE = "urn:hydrotwin"
INDEX = 2

_TRUE: Any = True
GOOD = StatusCodes.Good
WAITING = StatusCodes.BadWaitingForInitialData

# The codes of UNECE Recommendation 20, from which OPC 10000-8 derives a unit's id.
_UNIT_CODES = {
    "1": "C62",
    "m": "MTR",
    "m2": "MTK",
    "m3": "MTQ",
    "s": "SEC",
    "h": "HUR",
    "a": "ANN",
    "m/s": "MTS",
    "m3/s": "MQS",
    "Pa": "PAL",
    "W": "WTT",
    "J": "JOU",
    "kg": "KGM",
    "N m": "NU",
    "rad": "C81",
    "rad/s": "2A",
    "Hz": "HTZ",
    "kg/m3": "KMQ",
    "K": "KEL",
}


def standard(number: int) -> ua.NodeId:
    return node_id(number, 0)


def own(name: str) -> ua.NodeId:
    return node_id(name, INDEX)


def moment(t: float) -> datetime:
    return datetime.fromtimestamp(t, UTC)


def status_code(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


class Space:
    """A node's string id is its path, such as `alpine/status`; its name is the last part."""

    def __init__(self, server: InternalServer) -> None:
        self._server = server

    def has(self, path: str) -> bool:
        return own(path) in self._server.aspace

    def folder(self, path: str, notifies: bool = False, description: str = "") -> None:
        if self.has(path):
            return
        attributes = ua.ObjectAttributes(EventNotifier=ua.Byte(notifies))
        attributes.Description = ua.LocalizedText(description)
        self.add(path, attributes, ObjectIds.FolderType, ObjectIds.Organizes)
        if notifies:
            self.refer(standard(ObjectIds.Server), ObjectIds.HasNotifier, own(path))

    def variable(
        self,
        path: str,
        kind: ua.VariantType,
        unit: str | None = None,
        length: int | None = None,
        history: bool = False,
    ) -> "Variable":
        self.folder(path.rpartition("/")[0])
        attributes = read_only(ua.Variant(), standard(kind.value))
        if length is not None:
            attributes.ValueRank = ua.Int32(ua.ValueRank.OneDimension)
            attributes.ArrayDimensions = [ua.UInt32(length)]
        if history:
            attributes.Historizing = _TRUE
            readable = ua.AccessLevel.CurrentRead.mask | ua.AccessLevel.HistoryRead.mask
            attributes.AccessLevel = attributes.UserAccessLevel = ua.Byte(readable)
        analog = ObjectIds.AnalogUnitType if unit else ObjectIds.BaseDataVariableType
        self.add(path, attributes, analog, ObjectIds.Organizes)
        if unit:
            units = read_only(ua.Variant(_units(unit)), standard(ObjectIds.EUInformation))
            self.add_property(f"{path}/EngineeringUnits", units)
        waiting = ua.DataValue(ua.Variant(), status_code(WAITING))
        self._server.aspace[own(path)].attributes[AttributeIds.Value].value = waiting
        return self.existing(path, kind)

    def existing(self, path: str, kind: ua.VariantType) -> "Variable":
        return Variable(self._server, own(path), kind)

    def add_property(self, path: str, attributes: ua.VariableAttributes) -> None:
        self.add(path, attributes, ObjectIds.PropertyType, ObjectIds.HasProperty, names=0)

    def add(
        self, path: str, attributes: Any, kind: int, reference: int, names: int = INDEX
    ) -> None:
        """`names` is the namespace of the browse name: 0 for those that the standard defines."""
        parent, _, name = path.rpartition("/")
        if parent and not self.has(parent):
            self.folder(parent)
        attributes.DisplayName = ua.LocalizedText(name)
        is_object = isinstance(attributes, ua.ObjectAttributes)
        item = ua.AddNodesItem(
            ReferenceTypeId=standard(reference),
            BrowseName=ua.QualifiedName(name, names),
            NodeClass=ua.NodeClass.Object if is_object else ua.NodeClass.Variable,
            NodeAttributes=attributes,
        )
        places: dict[str, Any] = {
            "ParentNodeId": own(parent) if parent else standard(ObjectIds.ObjectsFolder),
            "RequestedNewNodeId": own(path),
            "TypeDefinition": standard(kind),
        }
        self._server.node_mgt_service.add_nodes([replace(item, **places)])[0].StatusCode.check()

    def refer(self, source: ua.NodeId, reference: int, target: Any) -> None:
        item = ua.AddReferencesItem(source, standard(reference), _TRUE)
        item.TargetNodeId = target
        self._server.node_mgt_service.add_references([item])[0].check()


class Variable:
    def __init__(self, server: InternalServer, node: ua.NodeId, kind: ua.VariantType) -> None:
        self._server, self._node, self._kind = server, node, kind

    async def set(self, value: Any, t: float, status: int = GOOD) -> None:
        """None and NaN stand for no value."""
        if status_code(status).is_bad():
            value = None
        elif value is None or value != value:
            value, status = None, StatusCodes.BadNoData
        stamps: Any = moment(t), datetime.now(UTC)
        variant = ua.Variant() if value is None else ua.Variant(value, self._kind)
        data = ua.DataValue(variant, status_code(status), *stamps)
        await self._server.write_attribute_value(self._node, data)


def read_only(value: ua.Variant, data_type: ua.NodeId) -> ua.VariableAttributes:
    readable = ua.Byte(ua.AccessLevel.CurrentRead.mask)
    return ua.VariableAttributes(
        Value=value,
        DataType=data_type,
        ValueRank=ua.Int32(ua.ValueRank.Scalar),
        AccessLevel=readable,
        UserAccessLevel=readable,
    )


def _units(unit: str) -> ua.EUInformation:
    code = _UNIT_CODES.get(unit)
    return ua.EUInformation(
        ua.String("http://www.opcfoundation.org/UA/units/un/cefact"),
        ua.Int32(int.from_bytes(code.encode()) if code else -1),
        ua.LocalizedText(unit.translate(str.maketrans("23 ", "²³·"))),
        ua.LocalizedText(unit),
    )
