from kaf_cli.models.options import ALGOS


def test_every_algo_is_listed_with_its_family_and_its_loop(kaf):
    entries = {entry["algo"]: entry for entry in kaf("algos", "--json").json}
    assert entries.keys() == set(ALGOS)
    assert (entries["krls"]["family"], entries["krls"]["c_loop"]) == ("Kernel least squares", True)
    assert (entries["mknlms"]["family"], entries["mknlms"]["c_loop"]) == ("Multikernel", False)


def test_the_table_marks_the_filters_without_a_c_loop(kaf):
    lines = kaf("algos").stdout.splitlines()
    assert lines[lines.index("Multikernel") + 1].startswith("mknlms*")
    assert lines[lines.index("Linear") + 1].startswith("lms ")
