"""One frame in, one snapshot out."""

from collections.abc import Sequence
from functools import partial

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved, Snapshot
from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.assimilation.saving import restore_learning, resume, save_tracker
from hydrotwin_solvers.assimilation.tracker import Tracker
from hydrotwin_solvers.diagnosis.diagnostician import Diagnostician
from hydrotwin_solvers.hydraulics.model import Model

_VERSION = 1


class Estimator:
    """Follows a plant, and says what is wrong with it."""

    def __init__(
        self,
        plant: Plant,
        layout: Layout,
        seed: int = 0,
        free_run: bool = False,
        probes: Sequence[str] = (),
    ) -> None:
        self._new_tracker = partial(Tracker, plant, layout, seed, free_run, tuple(probes))
        self.tracker = self._new_tracker()
        self.diagnostician = Diagnostician(self.tracker)

    def step(self, frame: Frame) -> Snapshot:
        snapshot = self.tracker.step(frame)
        self.diagnostician.step(snapshot)
        return snapshot

    def findings(self) -> list[Finding]:
        """The anomalies that hold now."""
        return self.diagnostician.findings

    @property
    def probe_values(self) -> Matrix:
        """Of the extra probes, at the last frame."""
        return self.tracker.outputs.extra_values

    @property
    def probe_std(self) -> Matrix:
        return self.tracker.outputs.extra_std

    def set_density(self, density: float) -> None:
        """For a density that follows from sediment."""
        ensemble = self.tracker.filter
        ensemble.lanes[:, ensemble.model.slots["water.density"]] = density

    def ensemble(self, members: int = 16) -> tuple[Model, Matrix]:
        """A copy: the best estimate, then equally likely states. Do not step this model."""
        return self.tracker.filter.model, self.tracker.filter.draws(members)

    def save(self) -> Saved:
        return {
            "version": _VERSION,
            "tracker": save_tracker(self.tracker),
            "diagnosis": self.diagnostician.save(),
        }

    def restore(self, saved: Saved) -> None:
        """Raises `InputError`, and changes nothing, if the state cannot be read."""
        tracker = self._new_tracker()
        diagnostician = Diagnostician(tracker)
        try:
            if saved["version"] > _VERSION:
                raise InputError("the filter's state was saved by a newer version of hydrotwin")
            places = restore_learning(tracker, saved["tracker"])
            diagnostician.restore_faults(saved["diagnosis"], places)
            if resume(tracker, saved["tracker"]):
                diagnostician.restore_progress(saved["diagnosis"])
        except InputError:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"the filter's saved state is damaged: {error!r}") from None
        self.tracker, self.diagnostician = tracker, diagnostician
