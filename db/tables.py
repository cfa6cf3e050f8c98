"""What the tables have in common."""

from sqlalchemy import BigInteger, Column, ForeignKey, Integer, MetaData, Table, Text
from sqlalchemy.schema import SchemaItem

metadata = MetaData(naming_convention={"ix": "%(table_name)s_%(column_0_N_name)s_index"})

Key = BigInteger().with_variant(Integer, "sqlite")
Name = Text().with_variant(Text(collation="C"), "postgresql")
"""Text that sorts alike on both databases."""


def numbered_table(name: str, number: str, *parts: SchemaItem) -> Table:
    """A table whose rows get a number that is never used again."""
    return Table(name, metadata, Column(number, Key, primary_key=True), *parts, sqlite_autoincrement=True)


def owner(name: str, target: str, *, primary_key: bool = False, nullable: bool = False) -> Column[int]:
    """A reference to the row with which this one is deleted."""
    return Column(
        name, Key, ForeignKey(target, ondelete="CASCADE"), primary_key=primary_key, nullable=nullable
    )
