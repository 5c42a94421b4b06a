"""The Celery application."""

import gc
import os
import sys
from typing import Any

from celery import Celery, signals
from django.conf import settings
from kombu import Connection

# Queueing a task fails fast, as the settings say. A worker has nothing better to do than wait.
_PATIENT_REDIS = {"max_retries": None, "socket_connect_timeout": 5, "socket_timeout": 30}
# Listening installs a trigger, under a table lock that no web request should have to wait for.
_PATIENT_PGMQ = {
    "max_retries": None,
    "pool_timeout": 5,
    "use_notify": True,
    "notify_throttle_interval_ms": 0,
}


class _Celery(Celery):
    def connection_for_read(self, url: str | None = None, **kwargs: Any) -> Connection:
        patience = _PATIENT_PGMQ if settings.QUEUE_IS_IN_DATABASE else _PATIENT_REDIS
        kwargs.setdefault("transport_options", patience)
        return super().connection_for_read(url, **kwargs)


@signals.setup_logging.connect
def _keep_django_logging(**kwargs: Any) -> None:
    """With a receiver here, Celery does not replace the handler that redacts links."""


@signals.worker_ready.connect
def _give_way_to_patients(**kwargs: Any) -> None:
    """On a full machine a score can wait, and a page cannot. Tasks' threads inherit this."""
    os.nice(10)


@signals.worker_ready.connect
@signals.beat_init.connect
def _keep_what_is_loaded(**kwargs: Any) -> None:
    """It lives as long as the process, so the collector need not walk it, even on the way out."""
    gc.freeze()


os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

# Celery puts the working directory first on the import path, where any stray file would be run.
_import_path = sys.path.copy()
app = _Celery("neurofatigue")
sys.path[:] = _import_path

app.set_default()  # for every thread of a web process, not just the one that imported this
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
