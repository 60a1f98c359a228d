import tomllib
from functools import reduce
from operator import getitem

from caev_gym.viz.editor.spans import comments_in, find_spans

TEXT = '''\
# map = "wrong"
"map" = 'a # ] " b' # real
text = """one \\""" # [[x]]
two""""
raw = \'\'\'it's\'\'\'
a . 'b.c' = { d = [ # why
  1e-3, [2, "]"] , ], e = {} }
[[list]]
x = 1
[[list.inner]]
file = "f"
[[ list ]]
[[list.inner]]
[[list.inner]]
file = "g" # last
'''


def test_each_span_holds_the_value_that_tomllib_finds_there():
    document = tomllib.loads(TEXT)
    spans = find_spans(TEXT)
    values = {key: span for key, span in spans.items() if not span.has_header}
    assert len(values) == 13
    for key, span in values.items():
        assert tomllib.loads(f"v = {TEXT[span.start : span.end]}")["v"] == reduce(getitem, key, document)


def test_table_runs_from_its_header_to_its_last_value():
    span = find_spans(TEXT)["list", 1, "inner", 1]
    assert TEXT[span.start : span.end] == '[[list.inner]]\nfile = "g"'


def test_hash_inside_a_string_starts_no_comment():
    assert comments_in(TEXT) == ['# map = "wrong"', "# real", "# why", "# last"]
