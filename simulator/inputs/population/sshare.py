"""The tree of shares that Slurm's `sshare` prints, in fixed columns or with separators."""

from dataclasses import replace

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import listed
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.tables.headers import Header
from bidshare.simulator.inputs.tables.table import Table
from bidshare.simulator.inputs.tables.titles import key_of

OTHER_TITLES = (
    *("Cluster", "NormShares", "RawUsage", "NormUsage", "EffectvUsage", "FairShare", "LevelFS"),
    *("GrpTRESMins", "GrpTRESRaw", "TRESRunMins", "ID"),
)
"""What `sshare` works out from the shares and from past use, and need bring no warning."""

_BELOW_ACCOUNT = "user", "partition"


def sshare_header(header: Header) -> Header | None:
    """The header with the account as its name, if it is that of `sshare`."""
    at = {key_of(title): at for at, title in enumerate(header.titles)}
    if not {"account", "rawshares"} <= set(at) or "name" in at or "parent" in header.columns:
        return None
    own = {"name": at["account"]} | {
        column: at[column] for column in _BELOW_ACCOUNT if column in at
    }
    return replace(header, columns=header.columns | own)


def as_tree(table: Table) -> Table:
    """Each row with a name and a parent: the account that is indented less, or a user's own."""
    accounts, users, partitions = map(table.texts, ("name", *_BELOW_ACCOUNT))
    indents, shares = table.indents("name"), table.texts("shares")
    if accounts[0] == "root" and not users[0] and len(table) > 1:
        if not any(indents):
            raise InputError(
                f"{table.place(1)}: no account is indented under root, so the tree is lost. "
                "Give the output of sshare as it was printed."
            )
        indents[0] = -1
    names, parents = [], []
    above: list[int] = []
    for row, account in enumerate(accounts):
        names.append("/".join(filter(None, (account, users[row], partitions[row]))))
        if users[row]:
            parents.append(account)
        else:
            above = [other for other in above if indents[other] < indents[row]]
            parents.append(accounts[above[-1]] if above else "")
            above.append(row)
    borrowers = [row for row, cell in enumerate(shares) if cell.lower() == "parent"]
    table = table.replaced(name=names, parent=parents)
    kept = [column for column in table.columns if column not in _BELOW_ACCOUNT]
    table = table.picked(dict.fromkeys(kept, range(len(table))))
    return _with_parents_shares(table, borrowers) if borrowers else table


def _with_parents_shares(table: Table, rows: list[int]) -> Table:
    """Slurm passes over an account whose shares are "parent". Such users count the same."""
    names, parents, shares = map(table.texts, ("name", "parent", "shares"))
    with_children = set(parents)
    passed_over: dict[str, str] = {}
    for row in rows:
        if names[row] in with_children:
            passed_over[names[row]] = passed_over.get(parents[row], parents[row])
        shares[row] = "1"
    if leaves := [names[row] for row in rows if names[row] not in passed_over]:
        warn(f"{table.name}: the shares of {listed(leaves)} are 'parent', and count as 1.")
    parents = [passed_over.get(parent, parent) for parent in parents]
    kept = [row for row, name in enumerate(names) if name not in passed_over]
    return table.replaced(parent=parents, shares=shares).picked(dict.fromkeys(table.columns, kept))
