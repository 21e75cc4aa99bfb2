"""The commands, called in this process."""

import json

from typer.testing import CliRunner

from kmpa.cli.app import app


def kmpa(line, options=None, code=0, **settings):
    text = options if isinstance(options, str) else json.dumps(options)
    arguments = line.split() + (["--options", text] if options else [])
    result = CliRunner().invoke(app, arguments, catch_exceptions=False, **settings)
    assert result.exit_code == code, result.stderr
    return result


def body(line, options=None):
    return json.loads(kmpa(f"{line} --json", options).stdout)
