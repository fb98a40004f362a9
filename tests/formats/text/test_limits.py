import io
import zipfile

import pytest

from wrsn_planner.formats.text import limits

ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
ENTITIES = '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><kml>&b;</kml>'


def archive(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
        for name, content in members.items():
            out.writestr(name, content)
    return data.getvalue()


CASES = {
    "aliases.yaml": (lambda: ALIASES, "aliases expanded"),
    "loop.yaml": (lambda: "a: &a [*a]", "anchor"),
    "deep.yaml": (lambda: "a: " + "[" * 100_000, "nesting"),
    "deep.geojson": (lambda: "[" * 100_000, "levels of nesting"),
    "nested.geojson": (lambda: "[" * 70 + "]" * 70, "levels of nesting"),
    "wide.geojson": (lambda: "[" + "[]," * 4_000_000 + "[]]", "lists and objects"),
    "many.geojson": (lambda: "[" + "0," * limits.JSON_VALUES + "0]", "values"),
    "long.kml": (lambda: f"<kml><coordinates>{'1,2,0 ' * 300_000}</coordinates></kml>", "vertices"),
    "entities.kml": (lambda: ENTITIES, "entities"),
    "deep.kml": (lambda: "<kml>" + "<Folder>" * 1000, "levels of nesting"),
    "wide.kml": (lambda: "<kml>" + "<a/>" * limits.XML_NODES, "XML tags"),
    "swelling.kmz": (lambda: archive({"doc.kml": bytes(limits.FILE_BYTES + 1)}), "when unpacked"),
    "entities.xlsx": (lambda: archive({"[Content_Types].xml": ENTITIES}), "entities"),
    "wide.csv": (lambda: "lat,lon" + ",a" * 1000, "columns"),
    "line.csv": (lambda: "," * 2_000_000, "one line"),
    "long.csv": (lambda: "lat,lon\n" + "1,2\n" * (limits.ROWS + 1), "rows"),
    "id.csv": (lambda: "id,lat,lon\n" + "a" * 999 + ",1,2", "characters in an id"),
}


@pytest.mark.parametrize("name", CASES)
def test_what_would_swell_is_refused(files, name):
    content, words = CASES[name]
    message = files.refusal(files.load, content(), name)
    assert name in message and words in message and len(message) < 500, message
