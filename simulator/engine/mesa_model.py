"""The only place that touches Mesa's private attributes, each time to mend a fault of Mesa's."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bidshare.agents.quiet_mesa import mesa


class MesaModel(mesa.Model):
    """A `mesa.Model` that behaves alike in every version of Mesa."""

    _id_counter: Any = None

    @contextmanager
    def making_agents(self) -> Iterator[None]:
        """Mesa 3.3 numbers agents through a global table, which would keep this model alive.

        So the model's counter is in that table only while it makes agents (Mesa's issue 3179).
        """
        counters = getattr(mesa.Agent, "_ids", {})
        if self._id_counter is not None:
            counters[self] = self._id_counter
        try:
            yield
        finally:
            self._id_counter = counters.pop(self, None)
