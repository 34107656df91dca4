"""The commands, in the groups under which --help lists them."""

from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperGroup

from latticecad._cli.commands import analysing, designing, loading, making, testing

_GROUPS: dict[str, dict[str, Callable[..., None]]] = {
    "Start with these three": {
        "init": designing.init,
        "run": designing.run,
        "calibrate": testing.calibrate,
    },
    "Choose a design": {
        "design": designing.design,
        "screen": designing.screen,
        "bounds": designing.bounds,
        "list": designing.list_available,
    },
    "Check the whole part": {
        "response": loading.response,
        "strength": loading.strength,
        "transmission": testing.transmission,
        "simulate": testing.simulate,
    },
    "Study the endless lattice": {
        "analyze": analysing.analyze,
        "verify": analysing.verify,
        "view": analysing.view,
        "bands": analysing.bands,
        "directions": analysing.directions,
        "sensitivities": analysing.sensitivities,
    },
    "Print, mesh and measure": {
        "export": making.export,
        "coupon": making.coupon,
        "mesh": making.mesh,
        "measure": testing.measure,
    },
}


class _GroupedByJob(TyperGroup):
    """The top command, whose help lists the others under a heading for each job."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, names in _GROUPS.items():
            rows = [(n.ljust(width), self.commands[n].get_short_help_str(100)) for n in names]
            with formatter.section(title):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_GroupedByJob,
    help="Design, check and print strut lattices that carry, pass or stop sound and vibration.",
    epilog="Try: latticecad init && latticecad run design.toml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)

for commands in _GROUPS.values():
    for name, command in commands.items():
        app.command(name)(command)
