import importlib
import inspect
import pkgutil
import re

from railcap_cli import formulas


def test_every_formula_describes_its_parameters_in_order():
    names = {module.name for module in pkgutil.iter_modules(formulas.__path__)} - {"arrays"}
    functions = [
        function
        for module in (importlib.import_module(f"{formulas.__name__}.{name}") for name in names)
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
    ]
    assert len(functions) > 40
    for function in functions:
        described = re.findall(r"^    (\w+): ", inspect.getdoc(function), re.MULTILINE)
        assert described == list(inspect.signature(function).parameters), function.__name__
