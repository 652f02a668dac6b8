"""One thread's room for the search, and the record of how that went."""

from kernels_jit.mean.background.smooth import SmoothWork
from kernels_jit.mean.checkpoint import Checkpoint
from kernels_jit.mean.events.regression import RegressionWork
from kernels_jit.mean.events.second_start import SECOND_START
from kernels_jit.mean.model.cuts import Cuts
from kernels_jit.mean.model.state import Model
from kernels_jit.mean.seasonal.powers import PeriodWork
from kernels_jit.noise.bins import BINNING
from kernels_jit.noise.echo import EchoWork
from kernels_jit.records import Floats, Record, layout
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

LONGEST_PATH = 128

# So far so many `moves` have been judged, with so many `fits` of the background, and `rounds` of regression on so many
# `candidates` in all. The search is `unsettled` if the rounds ran out. If it has `looked`, the periodogram is that of
# the noise. The events are `stale` if the background has changed much since they were fitted.
_PROGRESS = layout(whole="moves fits rounds candidates", flags="unsettled looked stale")


class MeanWork(Workspace):
    """For series of up to `length` values, with `gaps` equal to that if some may be missing, and `room` for events.

    `path` holds the objective after each move.
    """

    progress: Record = record(_PROGRESS)
    second_start: Record = record(SECOND_START)
    binning: Record = record(BINNING)
    path: Floats = buffer()
    model: Model = part(Model)
    saved: Checkpoint = part(Checkpoint)
    smooth: SmoothWork = part(SmoothWork)
    cuts: Cuts = part(Cuts)
    regression: RegressionWork = part(RegressionWork)
    periods: PeriodWork = part(PeriodWork)
    echo: EchoWork = part(EchoWork)

    def __init__(self, length: int, gaps: int, room: int) -> None:
        model = Model(length, gaps, room)
        super().__init__(
            path=LONGEST_PATH,
            model=model,
            saved=Checkpoint(room),
            smooth=SmoothWork(),
            cuts=Cuts(pieces=room // 2, sums=model.spare, double_sums=model.curve),
            regression=RegressionWork(gaps, room),
            periods=PeriodWork(length, model.spare),
            echo=EchoWork(),
        )
