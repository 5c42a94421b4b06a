"""Puts a backup in place of the database, in one transaction."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import psycopg
from django import db
from django.conf import settings
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone
from psycopg import sql

from apps.accounts import audit
from apps.accounts.models import Agent, Clinic
from apps.core.errors import Refused
from apps.core.queue import left_for_the_sweep
from apps.ops import new_schema
from apps.ops.backups import carrying, schema, writing
from apps.ops.backups.archive import Archive, Manifest, blocks
from apps.ops.database import MIGRATION_LOCK
from apps.ops.models import Backup
from config.home import Home

_TRIES_TO_LOCK = 60


@dataclass
class Restored:
    """What became of the data that were replaced."""

    copy: Path | None = None
    carried: Counter[str] = field(default_factory=Counter)
    # They did not grow from the backup's data, so nothing in them could be matched to it.
    were_unrelated: bool = False


def refuse_newer(manifest: Manifest) -> None:
    known = MigrationLoader(None, replace_migrations=False).graph.nodes
    if unknown := [".".join(each) for each in manifest.migrations if each not in known]:
        raise Refused(
            f"This backup is from release {manifest.release}, with a migration that this one "
            f"lacks ({unknown[0]}). Upgrade NeuroFatigue first."
        )


def restore(archive: Archive, *, overwrite: bool, keep_copy: bool = True) -> Restored:
    """Build the tables as the backup's release had them, fill them, and migrate the rest."""
    restored = Restored()
    try:
        with transaction.atomic():
            session: schema.Session = connection.connection
            schema.prepare_for_copying(session)
            session.execute("SELECT pg_advisory_xact_lock(%s)", [MIGRATION_LOCK])
            _refuse_to_overwrite(session, unless=overwrite)  # without holding anyone up
            _lock(session)
            _refuse_to_overwrite(session, unless=overwrite)
            since = _set_aside(session, archive, restored, keep_copy=keep_copy)
            used = {table: schema.counters(session, table) for table in schema.tables(session)}
            _drop(session)
            _build(session, archive.manifest)
            with _unguarded(session):
                _load(session, archive, used)
            _finish(session, archive.manifest)
            if since:
                session.execute("SET CONSTRAINTS ALL DEFERRED")  # as the services expect
                with left_for_the_sweep():
                    restored.carried = carrying.apply(since, now=timezone.now())
    except (psycopg.Error, db.Error) as error:
        reason = str(error).partition("\n")[0]  # the detail would quote a patient's row
        raise Refused(f"Nothing was restored, because the database said: {reason}") from error
    finally:
        ContentType.objects.clear_cache()
    if restored.copy:
        writing.prune(restored.copy.parent, "before-restore-*")
    return restored


def _set_aside(
    session: schema.Session, archive: Archive, restored: Restored, *, keep_copy: bool
) -> carrying.Decisions | None:
    """Copy the present data, and read from them what must outlast the restore."""
    if not schema.holds_data(session):
        return None
    copied_at = []
    if keep_copy:
        try:
            restored.copy, manifest = writing.write_before_restore(
                Home(settings.NEUROFATIGUE_HOME), session
            )
        except (Refused, OSError) as error:
            raise Refused(
                f"Nothing was restored, because the present data could not be copied. {error} "
                "To go on without a copy, add --no-copy."
            ) from None
        copied_at = [manifest.taken_at]
    if not carrying.continues(archive):
        restored.were_unrelated = True
        return None
    since = carrying.read()
    return replace(since, backups=since.backups + copied_at)


def _refuse_to_overwrite(session: schema.Session, *, unless: bool) -> None:
    if not unless and schema.holds_data(session):
        raise Refused(
            "This installation already holds data, which restoring would replace. "
            "To go on, add --overwrite, which first keeps a copy of them."
        )


def _lock(session: schema.Session) -> None:
    """Take every table, and give way to a running app rather than deadlock with it."""
    if not (tables := schema.tables(session)):
        return
    for _ in range(_TRIES_TO_LOCK):
        try:
            with transaction.atomic():
                session.execute("SET LOCAL lock_timeout = 500")
                session.execute(sql.SQL("LOCK {}").format(schema.listed(tables)))
                session.execute("SET LOCAL lock_timeout = 0")
        except (psycopg.errors.LockNotAvailable, psycopg.errors.DeadlockDetected):
            continue
        return
    raise Refused("Nothing was restored, because the database stayed busy. Stop the app first.")


def _drop(session: schema.Session) -> None:
    if not (tables := schema.tables(session)):
        return
    functions = session.execute(
        "SELECT DISTINCT proname FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid "
        "WHERE tgrelid = ANY(%s::regclass[]) AND pronamespace = current_schema()::regnamespace",
        [tables],
    ).fetchall()
    # Without CASCADE, so that someone's view on our tables stops the restore and is not lost.
    session.execute(sql.SQL("DROP TABLE {}").format(schema.listed(tables)))
    for (function,) in functions:
        session.execute(sql.SQL("DROP FUNCTION {}()").format(sql.Identifier(function)))


def _build(session: schema.Session, manifest: Manifest) -> None:
    executor = MigrationExecutor(connection)
    targets = [each for each in manifest.migrations if each in executor.loader.graph.nodes]
    new_schema.create_tables(executor, only=targets)
    built = {
        table: set(schema.columns(session, table))
        for table in set(schema.tables(session)) - schema.NOT_COPIED
    }
    saved = {name: set(table.columns) for name, table in manifest.tables.items()}
    if odd := sorted(name for name in built | saved if built.get(name) != saved.get(name)):
        raise Refused(
            f"Nothing was restored: the backup's table {odd[0]} is not as its migrations make it."
        )


@contextmanager
def _unguarded(session: schema.Session) -> Iterator[None]:
    """Silence the triggers, and check each foreign key once at the end. An owner may do both."""
    tables = schema.tables(session)
    keys = session.execute(
        "SELECT relname, conname, pg_get_constraintdef(pg_constraint.oid) FROM pg_constraint "
        "JOIN pg_class ON pg_class.oid = conrelid "
        "WHERE contype = 'f' AND conrelid = ANY(%s::regclass[])",
        [tables],
    ).fetchall()

    def alter(table: str, change: str, *names: str, definition: str = "") -> None:
        statement = sql.SQL(f"ALTER TABLE {{}} {change} ").format(
            *map(sql.Identifier, [table, *names])
        )
        session.execute(statement + sql.SQL(definition))

    session.execute("SET CONSTRAINTS ALL IMMEDIATE")  # a table with checks pending cannot change
    for table, name, _ in keys:
        alter(table, "DROP CONSTRAINT {}", name)
    for table in tables:
        alter(table, "DISABLE TRIGGER USER")
    yield
    for table in tables:
        alter(table, "ENABLE TRIGGER USER")
    for table, name, definition in keys:
        alter(table, "ADD CONSTRAINT {}", name, definition=definition)


def _load(session: schema.Session, archive: Archive, used: dict[str, dict[str, int]]) -> None:
    for name, table in archive.manifest.tables.items():
        target = sql.Identifier(name)
        session.execute(sql.SQL("DELETE FROM {}").format(target))  # a migration may have added rows
        query = sql.SQL("COPY {} ({}) FROM STDIN").format(target, schema.listed(table.columns))
        with session.cursor() as cursor, cursor.copy(query) as copy, archive.rows_of(name) as rows:
            for block in blocks(rows):
                copy.write(block)
        # An id given out since the backup may be in the queue or in another system. Given out
        # again, it would name a different patient.
        for column in table.columns:
            if last := max(table.counters.get(column, 0), used.get(name, {}).get(column, 0)):
                session.execute(
                    "SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [name, column, last]
                )


def _finish(session: schema.Session, manifest: Manifest) -> None:
    ContentType.objects.clear_cache()
    call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
    Backup.objects.create(taken_at=manifest.taken_at)
    taken_at = manifest.taken_at.isoformat()
    for clinic in Clinic.objects.all():
        audit.record("backup.restored", by=Agent.COMMAND, clinic_id=clinic.pk, taken_at=taken_at)
    session.execute(sql.SQL("ANALYZE {}").format(schema.listed(schema.tables(session))))
