"""The manual's tables against the settings and options themselves."""

import re

from engine.cli import main
from engine.cli.settings import allowed_text, flag
from engine.examples import EXAMPLES
from engine.radio.channels import CHANNEL_PLANS
from engine.results.settings import setting_text
from engine.scenario import Scenario
from tests.support import ROOT

MANUAL = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")


def settings_table():
    return [
        f"| `{flag(name)}` | `{name}` | {setting_text(name, field.default)} | {allowed_text(name)} "
        f"| {field.description} |"
        for name, field in Scenario.model_fields.items()
    ]


def test_the_table_of_settings_matches_the_scenario():
    section = MANUAL.partition("\n## Settings\n")[2].partition("\n## ")[0]
    rows = [line for line in section.splitlines() if line.startswith("| `--")]
    assert rows == settings_table(), "The table should read:\n" + "\n".join(settings_table())


def test_the_manual_names_every_option_and_no_other():
    commands = (main, *main.commands.values())
    options = {word for command in commands for option in command.params for word in option.opts}
    assert set(re.findall(r"(?<![\w-])--(?!no-|help)[a-z][\w-]*", MANUAL)) == options


def test_the_help_and_the_manual_name_every_example_and_channel_plan():
    helps = {option.name: option.help for option in main.commands["plan"].params}
    for option, keys in (("example", EXAMPLES), ("channel_plan", CHANNEL_PLANS)):
        assert [key for key in keys if key not in helps[option] or f"`{key}`" not in MANUAL] == []


def test_plan_has_an_option_for_every_setting():
    assert {option.name for option in main.commands["plan"].params} >= Scenario.model_fields.keys()
