import tomllib
from typing import Literal

import pytest
from pydantic import BaseModel, Field

from regiopop import InputError
from regiopop.io.toml import overridden, read_toml, validated


class Change(BaseModel, extra="forbid"):
    multiply: float = Field(ge=0)
    law: Literal["radiation", "gravity"] = "radiation"


class Plan(BaseModel, extra="forbid"):
    paths: int = 0
    tfr: float | dict[int, float] = 1.2
    changes: list[Change] = []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_gives_the_same_settings(save, encoding):
    assert read_toml(save('name = "León"\r\nto = 2050\r\n'.encode(encoding))) == {
        "name": "León",
        "to": 2050,
    }


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("tfr = 1,4", "Write numbers like 1.4"),
        ("law = gravity", "between quotation marks"),
        ("regions = [Cuenca]", "each name or code between quotation marks"),
        ('regions = ["Soria", Ciudad Real]', "each name or code between quotation marks"),
        ("regions = [02, 16]", "each name or code between quotation marks"),
        ("regions = 02", "codes between quotation marks"),
        ("change = { add = 1, what = births }", "text and codes between quotation marks"),
        ("wage = { León = 1 }", "an accent or a space"),
        ("Ciudad Real = 1", "an accent or a space"),
        ("ages = 16-64", "first and last"),
        ("ages = [65+]", "first and last"),
        ("law = “gravity”", "straight"),
        ('file = "C:\\data\\x.csv"', "Write a path with /"),
        ("anchor = True", "lower case"),
        ("My plan", "comment with #"),
        ("to = 2040", "given twice"),
    ],
)
def test_a_slip_is_named_with_its_line_and_cure(save, line, cure):
    with pytest.raises(InputError, match=rf"plan\.toml, line 2: .*{cure}"):
        read_toml(save(f"to = 2050\n{line}\n", "plan.toml"))


def test_a_bare_name_in_a_list_of_several_lines_is_told_to_take_quotation_marks(save):
    with pytest.raises(InputError, match=r"line 3: .*between quotation marks"):
        read_toml(save('regions = [\n  "Soria",\n  Cuenca\n]\n'))


@pytest.mark.parametrize("key", ["changes.add", "changes.2.add"])
def test_a_key_that_misses_a_lists_entry_is_shown_the_one_that_works(key):
    with pytest.raises(InputError, match=r"as in changes\.1\.add\.$"):
        overridden({"changes": [{"add": 1}]}, {key: 2})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"pahts": 1}, "Unknown key 'pahts'. Did you mean 'paths'?"),
        ({"law": "gravity"}, "Did you mean 'changes.1.law'?"),
        ({"changes": {"1": {"multiply": 1}}}, "in the file under [[changes]]"),
        ({"changes": [{"multiply": 1, "lwa": 1}]}, "'changes[1].lwa'. Did you mean 'law'?"),
        ({"changes": [{"multiply": 1, "law": "gravty"}]}, "Did you mean 'gravity'?"),
        ({"changes": [{}]}, "changes[1].multiply is missing"),
        ({"changes": [{"multiply": -1}]}, "should be greater than or equal to 0; it is -1."),
        ({"tfr": {"2040": "high"}}, "plan.toml: tfr.2040 should be a valid number; it is 'high'."),
        ({"paths": "many", "x": 1}, "plan.toml has 2 problems:"),
    ],
)
def test_a_wrong_setting_is_named_in_the_users_words(data, message):
    with pytest.raises(InputError) as refusal:
        validated(Plan, data, "plan.toml")
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Київ", "cp1251"), ("北京", "gbk"), ("서울", "cp949"), ("東京", "cp932"), ("Łódź", "cp1250")],
)
def test_another_script_is_refused_rather_than_garbled(save, name, encoding):
    with pytest.raises(InputError, match=r"line 2: .*Save it as UTF-8"):
        read_toml(save(f'to = 2050\nname = "{name}"\n'.encode(encoding)))


@pytest.mark.parametrize("name", ["São João", "Pääjärvi", "«é»", "¿Ávila?", "m³", "Þýðing"])
def test_western_text_is_not_taken_for_another_script(save, name):
    assert read_toml(save(f'name = "{name}"\n'.encode("cp1252"))) == {"name": name}


@pytest.mark.parametrize(
    "text",
    [
        "[international]\nnet = { 2030 = 300.000 }",
        "international.net.launch = -12.500",
        "[rural]\nmax_population = 30.000",
        "[[changes]]\nadd = 1.500",
    ],
)
def test_people_with_a_point_for_thousands_are_refused(save, text):
    with pytest.raises(InputError, match="without the point"):
        read_toml(save(text))


@pytest.mark.parametrize(
    "text", ["tfr = 1.125", "net = 300.0", "net = 300_000", "[[population]]\nmultiply = 1.025"]
)
def test_other_numbers_keep_their_decimals(save, text):
    assert read_toml(save(text)) == tomllib.loads(text)
