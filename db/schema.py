"""The database's schema, which the migrations build and keep up to date."""

from functools import cache
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from busyhour.core.errors import ConflictError, UnavailableError
from busyhour.db.database import Database
from busyhour.db.dialects import take_turn


def migrate(database: Database) -> None:
    """Bring the schema up to date, in one transaction. Of replicas that start together, the first does."""
    with database.reading() as tx:
        if _revision(tx) == _revisions()[0]:
            return
    with database.writing() as tx:
        take_turn(tx, "migrations")
        if (revision := _revision(tx)) not in (None, *_revisions()):
            raise ConflictError(
                f"the database has the schema {revision}, from a newer busyhour than this one, which knows "
                f"up to {_revisions()[0]}; upgrade busyhour, or restore a backup from before the upgrade"
            )
        command.upgrade(config(tx), "head")


def check(database: Database) -> None:
    """Raise unless the database answers and has the schema that this code was written for."""
    with database.reading() as tx:
        if (revision := _revision(tx)) != _revisions()[0]:
            raise UnavailableError(
                f"the database has the schema {revision}, and this busyhour needs {_revisions()[0]}; "
                "run `busyhour migrate` or upgrade busyhour"
            )


def config(tx: Connection | None = None) -> Config:
    alembic = Config(attributes={"connection": tx})
    alembic.set_main_option("script_location", str(files("busyhour.migrations")).replace("%", "%%"))
    return alembic


def _revision(tx: Connection) -> str | None:
    return MigrationContext.configure(tx).get_current_revision()


@cache
def _revisions() -> list[str]:
    """The newest first."""
    return [script.revision for script in ScriptDirectory.from_config(config()).walk_revisions()]
