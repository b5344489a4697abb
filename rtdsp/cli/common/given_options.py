"""A parsed command line as words again, for a process that starts later."""

from collections.abc import Container, Mapping
from typing import Any

import click

from rtdsp.cli.common.chain_options import Then
from rtdsp.cli.common.options import Value


def spell_options(
    command: click.Command, values: Mapping[str, Any], without: Container[str] = ()
) -> list[str]:
    """Those of `values` that were given, each as one word."""
    context, words = click.get_current_context(), []
    for option in command.params:
        name = option.name or ""
        given = context.get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE
        if not (given and isinstance(option, click.Option) and name in values) or name in without:
            continue
        flag = max(option.opts, key=len)
        for value in values[name] if option.multiple else [values[name]]:
            if option.is_flag:
                words += [flag] if value else option.secondary_opts[:1]
            elif isinstance(value, Then):
                words.append(f"--then={value}")
            else:
                spell = option.type.kind.spell if isinstance(option.type, Value) else str
                words.append(f"{flag}={spell(value)}")
    return words
