"""The collection's files against values from real CUTEst."""

import cgbench

# A file this large has a million cards in its loops.
SLOW_BYTES = 300_000


def misses(errors):
    return {column: error for column, error in errors.items() if not error <= 1e-6}


def test_table1(sif_root, table1_row, reference_errors):
    path = sif_root / "table1" / f"{table1_row['problem']}.SIF"
    problem = cgbench.load_problem(path, table1_row["params"], source="sif")
    assert not misses(reference_errors(problem, table1_row))


def test_collection(sif_root, collection_row, reference_errors, request):
    path = sif_root / "collection" / f"{collection_row['problem']}.SIF"
    if path.stat().st_size > SLOW_BYTES:
        request.getfixturevalue("slow")
    problem = cgbench.load_problem(path, collection_row["params"], source="sif")
    assert not misses(reference_errors(problem, collection_row))
