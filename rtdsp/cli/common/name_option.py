"""The option of the commands that reach a running rtdsp."""

import click

name_option = click.option(
    "--name",
    metavar="NAME",
    help="Which running rtdsp: a name from 'rtdsp ctl list', or system, or mic.  "
    "[default: the only one, or else 'default']",
)
