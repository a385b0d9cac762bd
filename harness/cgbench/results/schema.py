"""The columns of a results file. One row is one solver on one problem."""

import pyarrow as pa

from cgbench.errors import CgbenchError

FORMAT_KEY = b"cgbench.format"
FORMAT_VERSION = 1

CONVERGED = "converged"
STATUSES = (
    CONVERGED,  # the harness found that the stopping rule holds at the returned point
    "max-evals",  # the budget ran out
    "timeout",
    "failed",  # the solver stopped where the rule does not hold, whatever it claimed
    "error",  # an exception, in the solver or while loading the problem
    "crashed",  # the worker died: a signal, or a Fortran STOP
    "unsupported",  # the solver cannot take the problem, or needs more than its source gives
)
REQUIRED = ("problem", "solver", "status")
COSTS = ("IF", "LIT", "CPU", "nf", "ng", "nh", "nc", "nj")

SCHEMA = pa.schema(
    [
        # The problem. Rows with one fingerprint were run on the same function and start.
        ("problem", pa.string()),
        ("params", pa.string()),  # SIF parameters: "N=500", or "" for the defaults
        ("n", pa.int64()),  # null if the problem did not load
        ("n_fixed", pa.int64()),  # variables that the source fixed, which n leaves out
        ("n_bounds", pa.int64()),
        ("m", pa.int64()),  # general constraints
        ("kind", pa.string()),  # `Problem.kind`
        ("source", pa.string()),
        ("fingerprint", pa.string()),
        # The solver.
        ("solver", pa.string()),  # as it is typed: "cg-lbfgs-2", "cg-lbfgs-2:m=5,nr=10"
        ("solver_options", pa.string()),  # JSON object of the options given
        ("solver_version", pa.string()),  # changes when the solver's code does
        # The outcome. Measurements are null where the run gave none.
        ("status", pa.string()),
        ("message", pa.string()),
        ("LIT", pa.int64()),
        ("IF", pa.int64()),  # points at which f or g was evaluated
        ("nf", pa.int64()),  # calls for f
        ("ng", pa.int64()),  # for g
        ("nh", pa.int64()),  # for a Hessian, or a product with one
        ("nc", pa.int64()),  # for the constraints
        ("nj", pa.int64()),  # for their Jacobian
        ("CPU", pa.float64()),
        ("CPU_eval", pa.float64()),
        ("repeats", pa.int64()),  # how many solves the CPU times rest on
        ("f", pa.float64()),
        ("gnorm", pa.float64()),  # the first-order residual, in the rule's norm
        ("violation", pa.float64()),  # the most by which a bound or constraint is broken
        ("xnorm", pa.float64()),
        ("f0", pa.float64()),
        ("gnorm0", pa.float64()),
        ("xnorm0", pa.float64()),
        # The lowest f seen after trace_IF evaluations. It starts at 1 and ends at IF.
        ("trace_IF", pa.list_(pa.int64())),
        ("trace_f", pa.list_(pa.float64())),
        ("trace_nf", pa.list_(pa.int64())),  # null if it would repeat trace_IF
        ("trace_ng", pa.list_(pa.int64())),  # likewise
        ("trace_nh", pa.list_(pa.int64())),  # null if nh is 0
        ("trace_exact", pa.bool_()),  # it has every fall in f; false or null if it is thinned
        # The settings. `identity` says what a null means.
        ("rule", pa.string()),  # "paper", "absolute" or "relative"
        ("tol", pa.float64()),
        ("norm", pa.string()),  # "inf" or "2"
        ("max_evals", pa.int64()),
        ("budget", pa.string()),  # the formula in n that gave max_evals, if there was one
        ("timeout", pa.float64()),
        ("noise_seed", pa.int64()),  # 0, or the seed that perturbed x0
        ("perturb", pa.float64()),  # by how much
        ("f_noise", pa.float64()),  # the relative noise in the f that the solver saw
        ("rounding_seed", pa.int64()),  # 0, or the seed of a factor that changes how f and g round
        # The paper's figures, on rows with its problem, size, solver and solver options.
        ("paper_IF", pa.int64()),
        ("paper_CPU", pa.float64()),
        ("paper_converged", pa.bool_()),
        # Provenance.
        ("study", pa.string()),  # one of the names in `studies`
        ("task", pa.string()),  # digest of what was asked: problem, source, solver and settings
        ("key", pa.string()),  # digest of the task and the code that ran; equal keys are reusable
        ("superseded", pa.bool_()),  # the same task was run later, with another key
        ("versions", pa.string()),  # JSON object: package name to version
        ("processor", pa.string()),
        ("blas", pa.string()),  # SciPy's BLAS library and the kernel that it chose
        ("finished", pa.timestamp("us", tz="UTC")),
    ],
    metadata={FORMAT_KEY: str(FORMAT_VERSION).encode()},
)


def conform(table: pa.Table, origin: str) -> pa.Table:
    """`table` with the schema's columns and types. Absent columns are null; others are kept."""
    names = table.column_names
    if len(set(names)) < len(names):
        raise CgbenchError(f"{origin} has two columns of one name")
    for name in REQUIRED:
        if name not in names:
            raise CgbenchError(f"{origin} has no column {name!r}")
        if table[name].null_count:
            raise CgbenchError(f"{origin} has a row with no {name}")
    columns = {}
    for field in SCHEMA:
        if field.name not in names or table[field.name].null_count == len(table):
            columns[field.name] = pa.nulls(len(table), field.type)
            continue
        try:
            columns[field.name] = table[field.name].cast(field.type)
        except pa.ArrowException as error:
            raise CgbenchError(f"{origin}: column {field.name!r} is not {field.type}") from error
    columns["superseded"] = columns["superseded"].fill_null(False)
    columns |= {name: table[name] for name in names if name not in columns}
    return pa.table(columns, metadata=SCHEMA.metadata)
