"""A header in the middle of a table, as where two logs were joined."""

from ccsim._checks import shown
from ccsim.channels._traces.cells import is_amount, words
from ccsim.channels._traces.clock import named_unit
from ccsim.channels._traces.columns import Columns
from ccsim.channels._traces.quantities import named_quantities
from ccsim.channels._traces.stamps import is_stamp
from ccsim.channels._traces.table import Table


def is_header_again(table: Table, columns: Columns, row: list[str], notes: list[str]) -> bool:
    """Whether a row names the columns anew. It is refused if that changes what they mean."""
    if not table.has_names or any(is_amount(cell) or is_stamp(cell) for cell in reversed(row)):
        return False
    old, new = [list(map(words, names)) for names in (table.header, row)]
    if not (set(old) & set(new)) - {""}:
        return False
    for k in (k for k in (*columns.values, columns.time, columns.user) if k is not None):
        name = row[k].strip() if k < len(row) else ""
        has_moved = old[k] in new and words(name) != old[k]
        if k == columns.time:
            has_changed = (named_unit(words(name)) or "s") != (named_unit(old[k]) or "s")
        else:
            (before,), (now,) = named_quantities([table.name(k)]), named_quantities([name])
            has_changed = now not in (None, before)
        second = f"a second header has {shown(name)} in place of {table.listed([k])}"
        if has_moved or has_changed:
            raise ValueError(f"{table.path}: {second}: split the file there")
        if words(name) != old[k] and second not in notes:
            notes.append(second)
    return True
