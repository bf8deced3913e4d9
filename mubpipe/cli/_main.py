"""The `mubpipe` command: finds the subcommand, and turns errors into messages and exit statuses."""

import atexit
import gc
import importlib
import sys
from typing import Any, NoReturn

import click

from mubpipe._errors import MubpipeError

#: Each module's commands, in the order of use, which is also that of --help.
_MODULES = {
    "_inspect": ("inspect",),
    "_run": ("run", "submit"),
    "_solve": ("solve", "bounds"),
    "_cohorts": ("convert", "simulate"),
    "_status": ("status", "clean"),
    "_report": ("report",),
    "_results": ("verify", "export"),
}
COMMANDS = {name: module for module, names in _MODULES.items() for name in names}
COMMANDS["mipup"] = "_solve"
UNUSABLE = 2
INTERRUPTED = 130


class _Commands(click.Group):
    """Imports a subcommand's module only when it is asked for."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # Most of a short command is importing, which makes many objects and little garbage.
        # Searching them for cycles, again and again and once more at exit, is a fifth of its time.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        return super().__call__(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"mubpipe.cli.{COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except MubpipeError as error:
            _stop(f"Error: {error}", UNUSABLE)
        except BrokenPipeError:
            raise  # As in `mubpipe ... | head`, which click ends quietly.
        except OSError as error:
            place = f"{error.filename}: " if isinstance(error.filename, str) else ""
            _stop(f"Error: {place}{error.strerror or error}", UNUSABLE)
        except MemoryError:
            _stop("Error: out of memory", UNUSABLE)
        except KeyboardInterrupt:
            resumes = ctx.invoked_subcommand == "run"
            _stop("Interrupted." + resumes * " The same command resumes the run.", INTERRUPTED)
        except (click.ClickException, click.Abort, click.exceptions.Exit):
            raise
        except Exception:
            import traceback

            # Python's own status for a crash is 1, which here means that results were stored.
            advice = "Error: this is a fault in mubpipe; please report it with the lines above"
            _stop(traceback.format_exc() + advice, UNUSABLE)


def _stop(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)


def _show_log(ctx: click.Context) -> None:
    import logging

    from mubpipe._warnings import collecting_warnings

    class Echo(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            prefix = "Warning: " if record.levelno >= logging.WARNING else ""
            # Looked up each time, since a live progress display replaces sys.stderr.
            print(prefix + record.getMessage(), file=sys.stderr, flush=True)

    logger, handler = logging.getLogger("mubpipe"), Echo()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    ctx.call_on_close(lambda: logger.removeHandler(handler))
    ctx.with_resource(collecting_warnings())


@click.group(
    "mubpipe",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="mubpipe", message="mubpipe %(version)s")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Reconstruct the phylogeny of each tumour in a cohort.

    \b
    To try it:
      mubpipe simulate --out cohort.parquet
      mubpipe run cohort.parquet --out results
      mubpipe report results

    The exit status is 0 if every patient has an answer, 1 if some failed and the rest were
    stored, and 2 if the call or the input is unusable or the run could not go on.
    """
    _show_log(ctx)
