# The parts of the engine, from the bottom up. Each declares its own struct, is alone in writing it, and uses only what
# stands above it in this list. The constants that they are specialised by are in sizes.h.

include "core/externs.pxi"
include "core/lanes.pxi"
include "core/job.pxi"
include "core/step.pxi"
include "core/host.pxi"
include "core/model.pxi"
include "core/orders.pxi"
include "core/field.pxi"
include "core/interpolant.pxi"
include "core/overlap.pxi"

include "memory/rates.pxi"
include "memory/rows.pxi"
include "memory/memory.pxi"
include "memory/recall.pxi"
include "memory/remember.pxi"

include "linear/jacobian.pxi"
include "linear/lu.pxi"
include "linear/eigenvalues.pxi"
include "linear/modes.pxi"
include "linear/split.pxi"
include "linear/system.pxi"
include "chosen_linear.pxi"  # written by the build: linear/direct.pxi, or a linear/factor_*.pxi and linear/krylov.pxi

include "stages/edges.pxi"
include "stages/equations.pxi"
include "stages/fixed_point.pxi"
include "stages/newton.pxi"
include "stages/simplified.pxi"
include "stages/stiffness.pxi"
include "stages/growth.pxi"
include "stages/stages.pxi"

include "error/tolerance.pxi"
include "error/noise.pxi"
include "error/defects.pxi"
include "error/estimate.pxi"
include "error/windows.pxi"
include "error/guard.pxi"

include "events/past.pxi"
include "events/crossing.pxi"
include "events/events.pxi"
include "events/resets.pxi"
include "output/output.pxi"

include "control/breakpoints.pxi"
include "control/mesh.pxi"
include "control/controller.pxi"

include "setup.pxi"
include "loop.pxi"
include "interface.pxi"
