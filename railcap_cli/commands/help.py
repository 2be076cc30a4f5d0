"""`railcap --help`: the commands, grouped by the question that they answer."""

from typing import Any

from typer.core import TyperGroup

QUESTIONS = {
    "How do I describe my line?": ("init", "import", "schema"),
    "How many trains can it carry?": ("capacity", "plan", "sweep", "simulate"),
    "What should I build?": ("spacing",),
    "Does this timetable work?": ("check", "repair", "fit", "punctuality"),
    "What can I send to others?": ("report",),
    "How should a metro run its peak?": ("delay", "tidal"),
    "What does one model say?": ("double-track", "single-track", "nclass", "optimum"),
}


class ByQuestion(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        longest = max(map(len, self.commands))
        for question, names in QUESTIONS.items():
            rows = [
                (name.ljust(longest), _summary(self.commands[name].help or ""))
                for name in names
                if name in self.commands
            ]
            formatter.write_paragraph()
            formatter.write_text(question)
            with formatter.indentation():
                formatter.write_dl(rows)


def _summary(help_text: str) -> str:
    """Return the whole first paragraph, on one line."""
    return " ".join(help_text.split("\n\n")[0].split())
