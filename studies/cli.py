"""The `dabno` command."""

from studies.commands.evaluate import evaluate
from studies.commands.init import init
from studies.commands.inspect import inspect
from studies.commands.run import run
from studies.commands.stored import replay, report
from studies.terminal import launch, new_app

app = new_app()
app.info.help = "Choose the decisions of a simulation model whose inputs are known only through data."
app.info.no_args_is_help = True
for command in (init, inspect, run, evaluate, report, replay):
    app.command()(command)


def main() -> None:
    launch(app, "dabno")
