import click

from rtdsp.cli.common import completers


@click.command("completion", no_args_is_help=True)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that makes the Tab key complete commands, options, presets and devices.

    Put the line for your shell in its start-up file:

    \b
    ~/.bashrc                   eval "$(rtdsp completion bash)"
    ~/.zshrc, after compinit    eval "$(rtdsp completion zsh)"
    ~/.config/fish/config.fish  rtdsp completion fish | source
    """
    completers.respond(context.find_root().command, f"{shell}_source")
