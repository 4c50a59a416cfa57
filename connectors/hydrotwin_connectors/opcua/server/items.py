"""The monitored items of one subscription, with the parts of arrays that asyncua lacks."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace

from asyncua import ua
from asyncua.server.address_space import AddressSpace
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import MonitoredItemData, MonitoredItemService
from asyncua.ua.status_codes import StatusCodes

from hydrotwin_connectors.opcua.server.space import status_code


class Items(MonitoredItemService):
    def __init__(self, subscription: InternalSubscription, space: AddressSpace) -> None:
        super().__init__(subscription, space)
        # The library makes a logger for each subscription, and `logging` would keep it for ever.
        logging.Logger.manager.loggerDict.pop(self.logger.name, None)

    @property
    def count(self) -> int:
        return len(self._monitored_items)

    def of_events(self) -> Iterator[MonitoredItemData]:
        for item in list(self._monitored_items.values()):
            listens = item.where_clause_evaluator and isinstance(item.filter, ua.EventFilter)
            if listens and item.mode != ua.MonitoringMode.Disabled:
                yield item

    async def datachange_callback(
        self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
    ) -> None:
        wanted = self._monitored_items[self._monitored_datachange[handle]].read_value_id
        await super().datachange_callback(handle, part_of(value, wanted), error)

    def _is_deadband_exceeded(self, values: object, flt: ua.DataChangeFilter) -> bool:
        """The library measures from the last value, not the last one sent, and so hides drifts."""
        return True


def items_of(subscription: InternalSubscription) -> Items:
    assert isinstance(subscription.monitored_item_srv, Items)
    return subscription.monitored_item_srv


def part_of(data: ua.DataValue, wanted: ua.ReadValueId | None) -> ua.DataValue:
    """The elements in an index range, which is `5` or `5:9` (OPC 10000-4, NumericRange)."""
    if not (wanted and wanted.IndexRange and data.Value and data.Value.Value is not None):
        return data
    match = re.fullmatch(r"([0-9]{1,9})(?::([0-9]{1,9}))?", wanted.IndexRange)
    if match is None or (match[2] and int(match[2]) <= int(match[1])):
        return ua.DataValue(StatusCode=status_code(StatusCodes.BadIndexRangeInvalid))
    first, last, whole = int(match[1]), int(match[2] or match[1]), data.Value.Value
    if not isinstance(whole, list) or first >= len(whole):
        return ua.DataValue(StatusCode=status_code(StatusCodes.BadIndexRangeNoData))
    return replace(data, Value=ua.Variant(whole[first : last + 1], data.Value.VariantType))
