"""One function for each command, which the command itself calls. `railcap_cli` offers them all."""
