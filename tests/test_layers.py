"""What import-linter's contracts in pyproject.toml cannot say."""

from graphlib import TopologicalSorter

import grimp


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions count too."""
    graph = grimp.build_graph(
        "capbench",
        "bench",
        "drivers",
        "prognostics",
        exclude_type_checking_imports=True,
        cache_dir=None,
    )
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules
