"""Print the table of docs/options.md, from the declared options."""

from suction_grasp_totp.options import Use, Value, declared

_FUNCTIONS = {Use.RETIME: "retime", Use.RESUME: "resume", Use.CHECK: "check"}


def table() -> str:
    """Return the rows, each option with the functions that take it."""
    rows = ["| Option | For | Meaning |", "|---|---|---|"]
    for option in declared(Use.ALL):
        users = [name for use, name in _FUNCTIONS.items() if option in declared(use)]
        meaning = option.meaning
        if option.value is Value.PER_SEGMENT:
            meaning += " Or one a segment."
        if option.default is not None:
            meaning += f" Default: {option.default}."
        rows.append(
            f"| `{option.name}` | {', '.join(users) if len(users) < 3 else 'all'} | {meaning} |"
        )
    return "\n".join(rows)


if __name__ == "__main__":
    print(table())
