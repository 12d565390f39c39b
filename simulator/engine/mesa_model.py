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

    if hasattr(mesa.Model, "run_for"):  # From Mesa 3.5, a step is an event on a clock.

        def run_for(self, duration: float) -> None:
            """Play so many rounds, or until the run ends."""
            self.run_until(self.time + duration)

        def run_until(self, end_time: float) -> None:
            """Play up to this time, or until the run ends, which Mesa would not notice."""
            while self.running and self.time < end_time:
                super().run_until(min(self.time + 1, end_time))

        def _do_step(self) -> None:
            """Mesa schedules the next step only if this one returns, so none would follow."""
            try:
                super()._do_step()
            except BaseException:
                self._default_schedule._schedule_next(self.time + 1)
                raise
