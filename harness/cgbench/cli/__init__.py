"""The `cgbench` command. Each subcommand is the `command` of the module with its name."""

from importlib import import_module
from typing import Any

import click

from cgbench.errors import CgbenchError

COMMANDS = ("reproduce", "run", "plot", "table", "report", "fetch", "list", "study", "doctor")


class PlainErrors(click.Command):
    """A command that reports bad input in one line."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly
        except (CgbenchError, OSError) as error:
            raise click.ClickException(str(error)) from error


class _Commands(PlainErrors, click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"cgbench.cli.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cglbfgs")
def main() -> None:
    """Benchmark solvers on CUTEst problems, and reproduce Pytlak and Tarnawski (2006)."""
