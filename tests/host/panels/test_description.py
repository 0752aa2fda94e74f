import json
import zlib

import numpy as np
import pytest

from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout
from tests.support import design_of


@pytest.mark.parametrize("fold", ["Stripe", "ZnMirrorZStripe"], ids=["fold", "table"])
def test_keys_of_a_later_gateware_are_passed_over(fold):
    layout = dict(tiles=[2, 1], fold=fold, tile=[dict(at=[1, 0], gain=0.5)])
    described = Description.of(design_of(chip="mbi5353", width=64, height=16, layout=layout))
    values = json.loads(zlib.decompressobj().decompress(described.encode()[2:]))
    layout = values["panel"]["layout"]
    wiring, (tile,) = layout["fold" if fold == "Stripe" else "table"], layout["own_tiles"]
    for table in (values, values["chain"], values["panel"], layout, wiring, tile):
        table["later"] = [1, {"more": 2}]
    packed = zlib.compress(json.dumps(values).encode())
    later = Description.decode(len(packed).to_bytes(2) + packed)

    found, wanted = (Layout.of(each.panel, each.chain) for each in (later, described))
    np.testing.assert_array_equal(found.order, wanted.order)
    np.testing.assert_array_equal(found.gains, wanted.gains)
