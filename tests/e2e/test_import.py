"""penstock import, from a spreadsheet's file to values that are read."""

import json

from harness import penstock

TABLE = ("Chlorsensor;;;;\r\n\r\nAdresse;Name;Datentyp;Faktor;Einheit\r\n"
         "40037;Spannung Süd;uint16;0,01;Volts\r\n40073;Nummer;uint32;;\r\n40038;Krumm;matrix;;\r\n")


def test_a_table_becomes_a_profile_that_reads_the_right_values(sim, gateway, tmp_path):
    table = tmp_path / "table.csv"
    table.write_bytes(TABLE.encode("cp1252"))
    asked = penstock("import", table, "--model", "acme")
    assert (asked.returncode, asked.stdout) == (2, "")
    assert "--numbering modicon  holding 36 (0x0024)" in asked.stderr

    made = penstock("import", table, "--model", "acme", "--numbering", "modicon", "--byte-order", "abcd")
    assert made.returncode == 0
    assert 'left out line 6, "Krumm"' in made.stderr and '# left out line 6, "Krumm"' in made.stdout
    assert made.stderr.endswith("Took 2 rows, and left out 1.\n")
    (tmp_path / "acme.yaml").write_text(made.stdout)

    line = sim.line()
    line.device("meter", "gl-fcl1210").poke({0x24: 725})
    gateway.configure({"gateway": {"profile_dirs": [str(tmp_path)]}, "ports": [line.port(model="acme")]})
    assert gateway.cli("check").returncode == 0
    values = json.loads(gateway.cli("read", "--json").stdout)["values"]
    assert (values["spannung_sued"]["value"], values["spannung_sued"]["unit"]) == (7.25, "V")
    assert values["nummer"]["value"] == 0x1234ABCD


def test_standard_input_and_bad_usage():
    piped = penstock("import", "-", "--model", "acme", "--table", "input", input="Address,Name\n0,level\n")
    assert "  - {name: level, input: 0, type: uint16}\n" in piped.stdout
    for words, cause in [(["-", "--model", "gl-fcl1210"], "exists already"),
                         (["-", "--model", "acme", "--numbering", "zero"], "not one of wire, one, modicon"),
                         (["/nonexistent.csv", "--model", "acme"], "cannot read")]:
        refused = penstock("import", *words, input="Address,Name\n400001,level\n")
        assert (refused.returncode, refused.stdout) == (2, "") and cause in refused.stderr
