"""A contract for import-linter, whose own graph leaves compiled modules out."""

import ast
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output


class NoCompiledModules(Contract):
    source_modules = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        compiled = {".".join(path.with_suffix("").parts) for path in Path("common").rglob("*.pyx")}
        breaches = [
            f"{path} imports {name}"
            for package in self.source_modules
            for path in sorted(Path(*package.split(".")).rglob("*.py"))
            for name in sorted(compiled.intersection(imports(path)))
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
