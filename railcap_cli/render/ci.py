"""A timetable's check for CI systems: JUnit XML, and GitHub's annotations."""

from xml.etree import ElementTree

from railcap_cli.render.check import verdict
from railcap_cli.studies.check import Check
from railcap_cli.text import inert, printable
from railcap_cli.timetable.conflicts.finding import RULES


def render_junit(result: Check) -> str:
    """A test for each finding, and a passing or skipped one for each rule that has none."""
    source = printable(result.runs.timetable.source)
    suite = ElementTree.Element("testsuite", name=f"railcap check {source}")

    def case(rule: str, name: str) -> ElementTree.Element:
        return ElementTree.SubElement(
            suite, "testcase", classname=f"railcap.{rule}", name=printable(name), file=source
        )

    for rule, meaning in RULES.items():
        findings = [finding for finding in result.findings if finding.rule == rule]
        if rule in result.policy.ignore:
            ElementTree.SubElement(case(rule, meaning), "skipped", message="ignored")
        elif rule in result.unfinished:
            ElementTree.SubElement(
                case(rule, meaning), "failure", message="too many findings to list"
            )
        elif not findings:
            case(rule, meaning)
        for finding in findings:
            test = case(rule, f"{rule}: {', '.join((*finding.trains, finding.where))}")
            test.set("line", str(finding.row or 1))
            message = printable(finding.message)
            if result.fails(finding):
                ElementTree.SubElement(
                    test, "failure", message=message, type=finding.severity
                ).text = message
            else:
                ElementTree.SubElement(test, "system-out").text = f"warning: {message}"
    suites = ElementTree.Element("testsuites", name="railcap")
    suites.append(suite)
    for element in (suites, suite):
        element.set("tests", str(len(suite)))
        element.set("failures", str(len(suite.findall("*/failure"))))
        element.set("errors", "0")
    suite.set("skipped", str(len(suite.findall("*/skipped"))))
    ElementTree.indent(suites)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(suites, "unicode")}\n'


def render_github(result: Check) -> str:
    """Workflow commands, which GitHub shows on the timetable's own lines."""
    file = _property(result.runs.timetable.source.removeprefix("./"))
    lines = [
        f"::{finding.severity} file={file},line={finding.row or 1},title=railcap {finding.rule}"
        f"::{_message(finding.message)}"
        for finding in result.findings
    ]
    return "\n".join([*lines, f"railcap check: {verdict(result)}"]) + "\n"


def _message(text: str) -> str:
    return inert(printable(text)).replace("%", "%25")


def _property(text: str) -> str:
    return _message(text).replace(":", "%3A").replace(",", "%2C")
