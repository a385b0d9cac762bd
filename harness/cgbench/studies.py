"""`python -m cgbench.studies`, another name for `cgbench study`."""

from cgbench.cli.study import command

if __name__ == "__main__":
    command()
