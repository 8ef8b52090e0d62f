# All that one solve knows. It lives on that solve's stack and heap, so threads share nothing but constants.
#
# M states, K nodes, S coefficients; L is the ceiling of the highest order. A row over the stages has LANES entries:
# the nodes, then c = 1 and c = 0, padded. A row over the coefficients has WIDTH. Steps and the memory's rates lie on
# the lattice 2^(n/3). Each rate has a slot, and slots are handled a PANEL at a time. DEGREE is the interpolant's.

cdef enum Status:  # as in _results/status.py
    RUNNING = 2
    EVENT = 1
    FINISHED = 0
    STEP_TOO_SMALL = -1
    NOT_FINITE = -2
    NO_CONVERGENCE = -3
    STEP_LIMIT = -4
    OUT_OF_MEMORY = -5
    EVENT_PILE_UP = -6
    STALLED = -7
    INTERRUPTED = -8

ctypedef struct Job:  # the arguments of a solve
    double t0, t_end, rtol, max_step, max_steps, memory_limit
    const double* atol
    const double* params
    const double* y0  # L by M
    const double* mesh  # or NULL, for step control
    const double* t_eval  # or NULL, for output at every step
    double* values  # receives the output at t_eval: members by times by fields by states
    const double* directions  # for each sensitivity: the changes in the parameters, then in y0
    Py_ssize_t mesh_size, t_eval_size
    int sensitivities
    bint dense
    void* caller  # a Caller object
    double next_poll

ctypedef struct Store:  # a growing array of records
    double* data
    Py_ssize_t size, capacity

ctypedef struct Kernel:  # t^(a-1)/Gamma(a) = t^(l-1) (constant + sum of weight exp(-rate t))
    double constant
    double* weight

ctypedef struct Order:
    double a
    int l
    double h_power  # h^a
    const double* integral  # S by LANES: I^a P_j at each lane
    const double* butcher  # K by LANES
    double* integral_slope  # these two are derivatives by a, for sensitivities
    Kernel kernel_slope
    Kernel kernel
    double reach[2]  # the largest values of the last two rows of `integral`
    double gap[2]  # d^a, for the distance d from c = 1 and from c = 0 to the nearest node
    double easy  # the size of h^a J up to which fixed-point iteration pays

ctypedef struct Run:  # neighbouring states of one order
    int first, count
    Order* order

ctypedef struct Field:  # the solution, or one of its sensitivities
    const double* y0
    double* dc  # for a sensitivity, the derivatives of the constants; NULL for the solution
    double atol_factor
    double* y  # M: the values at the start of the step
    double* f  # M: the right-hand side there
    double* taylor  # L by M: the derivatives there of the Taylor term plus the memory of rate 0
    double* taylor_carry  # what rounding has left out of `taylor`
    double* z  # panels by L by M by PANEL: the memory of the other rates
    double* last_g  # L by M by WIDTH: the last step's polynomial, times (h (1 - c))^p
    double* phi  # M by LANES, as are the next three
    double* Y  # followed by the delayed states
    double* F
    double* chebyshev
    double solved  # the h of an earlier attempt at this step that `chebyshev` belongs to, or 0
    double* g  # M by WIDTH
    double* magnitude  # M: the size of the terms that make up phi, which sets its round-off

ctypedef struct Rows:  # exp(-u c), exp(-u) - 1 and M_j(u) for a step off the lattice
    double h
    double floor  # of exponents. Were it a constant, the compiler would take exp first, on its slow path for underflow.
    int decay_count, gain_count
    double* decay
    double* loss
    double* gain
    double* work  # the gains in Legendre's basis

ctypedef struct Memory:
    int slowest  # slot n has the rate 2^((slowest + n)/3)
    int capacity, weighted, valid  # slots: allocated, with weights, with an up-to-date z
    bint needed  # whole orders need rate 0 alone
    double last_h
    double* rate
    Rows rows

ctypedef struct Piece:  # where a step's interpolant applies; in a Store, its M by LANES coefficients follow
    double anchor, offset, h
    double kind

cdef enum:  # the kinds of piece, as in _results/dense.py
    POLYNOMIAL = 0
    FIRST = 1  # the Taylor term plus c^a times the polynomial
    UNTRUSTED = 2  # so close to the start that it was let through although it misses the tolerance

ctypedef struct Step:
    double anchor  # time is anchor + offset + carry, the anchor being the last singular point
    double offset, carry
    double h
    double shortest  # the memory has no rates for a shorter step
    int n  # h = 2^(n/3), if on_lattice
    bint on_lattice
    bint lands  # it ends exactly at `target`
    double target
    bint first  # the first of the solve
    bint controlled  # its error is checked, and a shorter step may follow a failure
    bint trusted  # it meets the tolerance, which one very close to the start need not
    double error  # in units of the tolerance
    double feature  # the place of one that the guard found
    const double* roughest  # the interpolant of the state with that error
    double noise  # its round-off
    double leftover  # what its iteration left undone
    double floor  # how far round-off exceeds the tolerance, in the worst state
    double prepared  # the h of `lane_offset` and of the orders' powers
    double lane_offset[LANES]  # c h
    double time[LANES]  # from the anchor

ctypedef struct Control:
    double wish  # the next step, before it is fitted to the lattice and the target
    int creeping  # successive rejections of steps too short to change the time as a double
    int failures  # rejections in a row
    double singularity  # the solution behaves as offset^singularity near the anchor
    double pace_mark  # the time when the pace was last checked
    Py_ssize_t next_point  # in the mesh

ctypedef struct Stiffness:
    double value, h  # of this attempt, or 0 if it was not measured
    double trust  # the value up to which fixed-point iteration is tried, lowered when that fails below it
    bint watched  # high enough lately to be measured before each attempt
    bint measured  # the power method has started
    int shortened  # steps halved for the sake of fixed-point iteration
    double* vectors  # 2 by M, for the power method

ctypedef struct Stages:
    bint used_newton
    bint closed  # Newton's polynomial for f meets f at the step's end
    int sweeps  # of the last fixed-point iteration
    double leftover  # in tolerances: what it left undone, if it ended slowly
    double relative
    double* absolute  # M: with `relative`, the tolerance of the iteration
    double* atol  # M: the step's, for this field
    double* allowance  # M: the factor on the tolerance, for steps too short to be seen
    double* noise  # M: the change at which Newton's iteration stalled on round-off, or 0
    double* fresh  # M by LANES
    double* previous  # M by LANES: the iterate before
    double* residual  # M by WIDTH
    double* jacobian  # ENTRIES by LANES: the one that Newton's matrix was made from
    double* exact_jacobian  # the one at the converged stages
    double* sizes  # M: scratch
    double* forcing  # M by LANES: a sensitivity's inhomogeneous term
    double contraction  # the last of Newton's iteration

ctypedef struct Delays:
    Store past  # pieces
    Py_ssize_t oldest  # the first piece that is still needed
    Store echoes  # pairs of time and singularity
    double* overlap  # DELAYS by LANES: 1 where the delayed time lies in the present step

ctypedef struct Watch:  # one event
    double side  # the sign of its function, or 0 while that has not left the band
    double band, noise  # how near zero counts as on it, and the function's round-off
    double excused  # the error that an earlier step put a crossing down to, while the function stays across
    double crossing, value  # where in this step it next changes side, and its value there
    bint fired
    double through, last, gap  # of the last reset that left it at zero: the side it fired towards, when, and how soon
    bint dying  # it bounced back from the reset before, and sooner than the time before that

ctypedef struct Events:
    Watch* watch
    double* y  # M by LANES
    double* out  # EVENTS or RESETS by LANES
    double last_reset, last_gap
    int shrinking, crowded  # gaps between resets, in a row, that shrank and that were tiny
    bint resets, ends  # what the events that cut this step short will do

ctypedef struct Root:  # a state under a root in its own equation
    double side  # of 0, on which it last was outside the band; 0 if it never was
    double band  # how near 0 it is held

ctypedef struct Edges:
    Root* roots
    int count  # of the states that are held
    double* edge  # M: 0 for the others
    double* Y  # the stages, clamped
    double* work  # M by LANES

ctypedef struct Guard:
    Enclosure* stack
    double* allowed  # M: each state's tolerance on this step, or its round-off
    double finest  # the share of the tolerance that the narrowest barrier so far leaves to the iteration
    double* params  # nudged along a sensitivity's direction

ctypedef struct Report:  # doubles alone, so that Python can read it as an array: see _results/status.py
    double status, steps, rejected, nfev, njev, nlu
    double filled  # output times reached
    double untrusted  # output times that got NaN
    double floor  # the largest `floor` of a step
    double t, h, size, longest  # the last time and step, the largest state then, and the longest step

ctypedef struct Output:
    Store points  # records of t, then fields by states
    Store pieces
    Store events  # records of event number, t, states
    double last_t

ctypedef struct Solver:
    Job* job
    Status status
    void* allocations
    Inputs inputs
    double* c  # these four are what `inputs` points to: see engine.h
    double* mode
    double* w
    double* dw
    Order* orders
    double lowest_order, highest_order
    Run* runs
    int run_count
    Field* fields
    int field_count
    double breakpoint, next_singularity
    int polls  # counts down to the next look at the clock
    Step step
    Memory memory
    Control control
    Stages stages
    Stiffness stiffness
    void* linear  # the linear algebra's own state
    Guard guard
    Edges edges
    Delays delays
    Events events
    Output output
    Report report


cdef inline Order* order_of(const Solver* solver, int state) noexcept nogil:
    return solver.orders + (ORDER_OF[state] if ORDERS > 1 else 0)


cdef inline double now(const Solver* solver) noexcept nogil:
    return solver.step.anchor + (solver.step.offset + solver.step.carry)


cdef inline double until(const Solver* solver, double t) noexcept nogil:
    """From the start of the step to t, without the rounding of `now`."""
    return ((t - solver.step.anchor) - solver.step.offset) - solver.step.carry
