"""How much a SIF file may ask for. docs/sif.md states the main figures."""

FILE_BYTES = 32_000_000
# An integer parameter that the user sets.
PARAMETER = 100_000_000
LOOP_DEPTH = 3
LOOP_TRIPS = 10_000_000
# Cards run, counting a card once for each trip of the loops around it.
STEPS = 200_000_000
# Variables, groups, elements and real parameters together.
NAMES = 50_000_000
# Variables and parameters, summed over all elements or over all groups.
ARGUMENTS = 100_000_000
# Variables and parameters of one element type or group type.
TYPE_ARGUMENTS = 500
CONTINUATIONS = 99
EXPRESSION_DEPTH = 50
# These bound the time of compilation, which can grow as the square of one formula's length.
TYPES = 500
TYPE_OPERATIONS = 10_000
OPERATIONS = 50_000
# Entries of a sparse Hessian, counting both triangles. Each needs about 70 bytes at first.
HESSIAN_ENTRIES = 125_000_000
# Numbers in the work array of one operation.
CELLS = 2_000_000_000
