"""Gets the database ready for a command, whether it is embedded or outside."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import psycopg
from django.apps import apps
from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import pre_migrate
from kombu import pools
from pgmq.install import get_embedded_install_sql

from apps.core.errors import Refused
from apps.ops import new_schema
from apps.ops.postgres import programs
from apps.ops.postgres.server import Server
from config import environment
from config.home import Home
from config.pgmq import conninfo

MIGRATION_LOCK = 0x4E46_4D49  # any number that no other advisory lock here uses


@contextmanager
def running() -> Iterator[Server | None]:
    """Provide a secret key and a database that answers. Yields its server if it is embedded."""
    home = Home(settings.NEUROFATIGUE_HOME)
    if not environment.text("SECRET_KEY"):
        home.create()
        settings.SECRET_KEY = home.create_secret_key()
    # `dbshell` looks for psql there.
    os.environ["PATH"] = os.pathsep.join([*os.get_exec_path(), str(programs.BIN)])
    with ExitStack() as stack:
        server = None
        if settings.DATABASE_IS_EMBEDDED:
            home.create()
            server = Server(home)
            stack.enter_context(server.in_use())
            pre_migrate.connect(_back_up_first, apps.get_app_config("ops"))
        _connect().close()  # the pool would only time out, without saying why
        stack.callback(_disconnect)
        yield server


def _back_up_first(plan: list[Any], **kwargs: Any) -> None:
    """On a signal, so that it also covers Django's own `migrate` command."""
    if not plan or connection.in_atomic_block:  # as in a restore, which can simply roll back
        return
    from apps.ops.backups.writing import write_before_upgrade  # few commands get this far

    try:
        path = write_before_upgrade(Home(settings.NEUROFATIGUE_HOME))
    except Refused as refusal:
        raise CommandError(f"The upgrade needs a backup, so it did not begin. {refusal}") from None
    if path:
        sys.stderr.write(f"The data as they were are backed up in {path}\n")


def _disconnect() -> None:
    """Close this process's connections, so that none complains when the server stops."""
    pools.reset()
    connection.close()
    connection.close_pool()  # type: ignore[attr-defined]


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def require_current_schema() -> None:
    """Migrate an embedded database. An outside one may serve other machines, so only check it."""
    if settings.DATABASE_IS_EMBEDDED:
        migrate()
    elif not is_migrated():
        raise CommandError(
            "The database at DATABASE_URL is not up to date. Run `neurofatigue migrate` first."
        )


def migrate() -> None:
    """Bring the tables and the queue up to date. Safe in several processes at once."""
    with _connect() as session:
        session.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])  # until it closes
        if not is_migrated():
            sys.stderr.write("Bringing the database up to date...\n")
            if not (executor := MigrationExecutor(connection)).loader.applied_migrations:
                new_schema.create_tables(executor)
            call_command("migrate", interactive=False, verbosity=0)
        if settings.QUEUE_IS_IN_DATABASE:
            _install_queue(session)


def _install_queue(session: psycopg.Connection) -> None:
    if session.execute("SELECT 1 FROM pg_namespace WHERE nspname = 'pgmq'").fetchone():
        return
    try:
        with session.transaction():
            session.execute(get_embedded_install_sql().encode())
            # A crash would empty this table, and a running worker would no longer be woken.
            session.execute("ALTER TABLE pgmq.notify_insert_throttle SET LOGGED")
            for queue in settings.CELERY_TASK_QUEUES:
                session.execute("SELECT pgmq.create(%s)", [queue])
    except psycopg.Error as error:
        raise CommandError(
            f"Could not install the queue in the database: {error}\n"
            "Let its user create a schema, or set CELERY_BROKER_URL to use Redis."
        ) from error


def _connect() -> psycopg.Connection:
    try:
        return psycopg.connect(conninfo(), autocommit=True)
    except psycopg.Error as error:
        which = "embedded database" if settings.DATABASE_IS_EMBEDDED else "database at DATABASE_URL"
        raise CommandError(f"Cannot connect to the {which}: {str(error).strip()}") from error
