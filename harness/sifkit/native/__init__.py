"""Write LLVM's text form with Python's operators, and compile it. This knows nothing of SIF."""
