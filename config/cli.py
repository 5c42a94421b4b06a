"""The `neurofatigue` command: Django's command line, with the database looked after.

A management command needs to know nothing about the embedded server. It finds the database running
and migrated, unless its class says `needs_database = False`.
"""

import atexit
import gc
import io
import os
import signal
import sys
from importlib.metadata import version
from types import FrameType
from typing import Any, NoReturn

from django.core.exceptions import ImproperlyConfigured
from django.core.management import (
    BaseCommand,
    CommandError,
    ManagementUtility,
    get_commands,
    load_command_class,
)
from django.db import OperationalError

# Django's own commands cannot declare what they need, so they are listed here.
_WITHOUT_DATABASE = {
    "check",
    "collectstatic",
    "compilemessages",
    "diffsettings",
    "findstatic",
    "makemessages",
    "sendtestemail",
    "startapp",
    "startproject",
}
_WITH_SCHEMA_AS_FOUND = {
    "dbshell",
    "makemigrations",
    "migrate",
    "optimizemigration",
    "showmigrations",
    "sqlmigrate",
    "squashmigrations",
}


def main() -> None:
    """Run the command named on the command line, and report failure without a traceback."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    atexit.register(gc.freeze)  # or Python spends half a second taking Django apart as it exits
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # results are data, whatever the locale
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _unwind)
    try:
        _CommandLine().execute()
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except (CommandError, ImproperlyConfigured, OperationalError, OSError) as error:
        if "--traceback" in sys.argv:
            raise
        _fail(error)


class _CommandLine(ManagementUtility):
    def execute(self) -> None:
        if self.argv[1:] in (["version"], ["--version"]):
            sys.stdout.write(f"{version('neurofatigue')}\n")
        elif self.argv[1:2] == ["score"]:
            # It needs no app, and loading them all would take a third of its time.
            load_command_class("apps.exchange", "score").run_from_argv(self.argv)
        else:
            super().execute()

    def main_help_text(self, commands_only: bool = False) -> str:
        """Our own commands, with a line each. Django's still run, and `help --commands` has all."""
        if commands_only:
            return super().main_help_text(commands_only)
        if self.settings_exception:
            raise self.settings_exception
        ours = {name: app for name, app in get_commands().items() if app.startswith("apps.")}
        summaries = {name: load_command_class(app, name).help for name, app in ours.items()}
        summaries["migrate"] = "Bring an outside database up to date."
        width = max(map(len, summaries))
        lines = [
            f"  {name:{width}}  {summaries[name].partition('. ')[0].removesuffix('.')}"
            for name in sorted(summaries, key=lambda name: (name != "start", name))
        ]
        ending = "For a command's options, run: neurofatigue COMMAND --help"
        return "\n".join(["Usage: neurofatigue COMMAND [OPTIONS]", "", *lines, "", ending])

    def fetch_command(self, subcommand: str) -> BaseCommand:
        if self.settings_exception:
            raise self.settings_exception
        command = super().fetch_command(subcommand)
        if getattr(command, "needs_database", subcommand not in _WITHOUT_DATABASE):
            _provide_database(command, migrated=subcommand not in _WITH_SCHEMA_AS_FOUND)
        else:
            command.requires_system_checks = []  # they import every view, which is slow
        return command


def _provide_database(command: BaseCommand, *, migrated: bool) -> None:
    """Wrap `execute`, which follows parsing, so that `--help` and a typing slip start nothing."""
    from apps.ops import database  # needs the settings, which are loaded by now

    execute = command.execute

    def execute_with_database(*args: Any, **options: Any) -> str | None:
        with database.running():
            if migrated:
                database.require_current_schema()
            return execute(*args, **options)

    command.execute = execute_with_database  # type: ignore[method-assign]


def _unwind(number: int, frame: FrameType | None) -> NoReturn:
    """Exit through every `finally`, so that a database this command started is stopped."""
    sys.exit(128 + number)


def _fail(error: Exception) -> NoReturn:
    if isinstance(error, BrokenPipeError):
        # Python flushes standard output as it exits, which would fail again, and noisily.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit("The output was closed before all of it was written.")
    if isinstance(error, OperationalError):
        sys.exit(f"The database failed: {error}")
    sys.exit(str(error))
