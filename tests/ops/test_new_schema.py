import subprocess

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from apps.ops import new_schema
from apps.ops.postgres import programs
from apps.ops.postgres.server import Server
from config.home import Home


def schema_of(home, database):
    where = [f"--host={home.database_host}", "--port=5432", "--username=neurofatigue", database]
    dump = [programs.BIN / "pg_dump", "--schema-only", "--schema=public", "--restrict-key=k"]
    return subprocess.check_output([*dump, *where], text=True).splitlines()


@pytest.mark.django_db
def test_a_new_installation_has_the_schema_that_djangos_own_migrate_makes(used, postgres):
    by_django = schema_of(postgres, connection.settings_dict["NAME"])
    home = Home(used.home.resolve())

    with Server(home, durable=False).in_use():
        ours = schema_of(home, "neurofatigue")

    assert "CREATE TABLE public.scoring_score (" in by_django
    assert ours == by_django


@pytest.mark.django_db
def test_an_interruption_leaves_no_table_that_a_second_start_would_trip_on(monkeypatch):
    def interrupt(migration):
        raise KeyboardInterrupt

    with connection.cursor() as cursor:
        cursor.execute("CREATE SCHEMA empty; SET LOCAL search_path = empty")
    executor = MigrationExecutor(connection)
    monkeypatch.setattr(executor, "record_migration", interrupt)

    with pytest.raises(KeyboardInterrupt):
        new_schema.create_tables(executor)

    assert connection.introspection.table_names() == []
