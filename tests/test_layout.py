from graphlib import TopologicalSorter

import grimp


def test_no_files_import_each_other_in_a_circle():
    """import-linter's layers part the packages. This holds within each as well."""
    graph = grimp.build_graph("zoo", exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("zoo.evaluation.workers") < order.index("zoo.evaluation.runner")
