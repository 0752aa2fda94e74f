"""The names printed on a panel's chips, and what drives each. docs/chips/names.md lists them."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Part(NamedTuple):
    """`kind` is a `chip` or a `rows`, or None with the reason as its `remark`.

    `options` go into the panel file, unless it has its own. So do the keys of a connector's usual
    `module`, if the panel is made of whole ones. Such panels are mono unless they say otherwise.
    """

    names: str
    kind: str | None
    evidence: str = "second-hand"
    options: Mapping[str, Any] = {}
    remark: str = ""
    module: Mapping[str, Any] = {}


_CLOSED = "is a PWM chip whose protocol is not public"
_LATCH_3 = {"latch_lat": 3}

COLUMN_DRIVERS = (
    *(
        Part(name, name.lower(), "datasheet")
        for name in ("MBI5353", "AL5958Q", "AL58263", "AL5887")
    ),
    Part("MY9263", "al58263", "datasheet", remark="it is the same chip"),
    Part("CFD435A", "cfd435a", "guess", remark="its datasheet has no commands"),
    Part("HUB75", "hub75", "recording"),
    Part("HUB12", "hub12", module={"scan": 4, "fold": 19, "tile_size": [32, 16]}),
    Part("HUB08", "hub08", module={"scan": 16}),
    Part("ICN2037", "hub75", options={"max_dck_mhz": 20}),
    Part("MBI5124 SM16106 SM16206 SM16207 SM16227 SM16306 FM6047", "hub75"),
    Part("DP5125 DP5135 DP5020 TC5020 ICN5020 MP5020", "hub75"),
    Part("SM16208 JXI5020", "hub75", remark="against ghosting, lower max_dck_mhz to 8"),
    Part("FM6124", "fm6126a", remark="some drivers send it no writes, as hub75 does"),
    Part("RUL6024", "hub75", remark="sources differ: if it stays dark, try fm6126a"),
    Part("ICND2049", "hub75", "guess", _LATCH_3, "its latch may also count rows, which we cannot"),
    Part("MBI5024 MBI5026", "hub75", "guess"),
    Part("74HC595", "hub75", "guess", {"invert_data": True}),
    Part("SM16237 ICND2045", "hub75", "guess", remark="if it stays dark, try ICN2038S"),
    Part("FM6126A", "fm6126a", remark="if it stays dark, set latch_lat = 3"),
    Part("FM6127", "fm6127"),
    Part("ICN2038S", "fm6126a", options=_LATCH_3),
    Part("ICND2046", "fm6126a", "guess", _LATCH_3),
    Part("DP3246", "fm6126a", options=_LATCH_3 | {"reg1": 0x00FF, "reg2": 0xFF00}),
    *(Part(name, name.lower(), "recording") for name in ("ICN2053", "MBI5153", "FM6373")),
    *(
        Part(name, name.lower())
        for name in (
            *("FM6353", "FM6363", "ICND2153", "SM16380SC", "DP3264", "DP3265S", "DP3364S"),
            *("ICND1065L", "ICND2055", "SM16380SH"),
        )
    ),
    *(Part(name, name.lower(), remark="one report") for name in ("MBI5252", "SM16169SH")),
    Part("MBI5051 MBI5052 MBI5053 MBI5152", "mbi5153", "guess", {"vsync_lat": 3}),
    Part("SM16380", "sm16380sc"),
    Part("SM16380SF", "sm16380sc", "guess"),
    Part("SM16269S", "sm16380sh", "guess", remark="one report, whose code sends other words"),
    Part("SPWM", "spwm", "your own"),
    Part("SPWM_STROBE", "spwm_strobe", "your own"),
    Part("ICND2047", None, remark="takes data on both clock edges, and no kind here does so"),
    Part("SM1620B", None, remark="is reported not to work as a plain chip, and no more is public"),
    Part("ICND1065AP", None, remark="has other registers than the ICND1065L, which are not public"),
    Part("MBI5264", None, remark="is a PWM chip whose register words are not public"),
    Part("LS9929 LS9930 LS9931 LS9936 SM16395 HX8863 DP3356 SUM2033 MBI6024", None, remark=_CLOSED),
    Part("ICND2163 SM16369 FM6565 FM6553", None, remark=_CLOSED),
)
# These come in several protocols, so an unknown suffix cannot be passed over.
BARE_ONLY = ("SM16380",)
BUFFERS = ("245", "04")

ROW_DRIVERS = (
    *(Part(name, name, "") for name in ("binary", "direct", "two_wire")),
    Part("74HC138 RUC7258 ICN2012 SM5166 TC7262 VB5628 TC7258 ICN2013 ICND1012", "binary"),
    Part("DP32019", "binary", "recording"),
    Part("HX6016", "binary", remark="one report"),
    Part("4953 MP7128", "direct", remark="only a switch: beside a decoder, give that chip's name"),
    Part("SM5266 RUL5058", "sm5266"),
    Part("SM5368 TC7559 RUL5158 RT5958 D5958 RU5958 5958 RT5957 ICND1028 HX6158", "sm5368"),
    Part("DP32020 ICN2018 ICND3018", "sm5368", options={"row_clock_ns": 500}),
    Part("TC7558 MW5566 RT5960 ICND2019 ICND3019", "sm5368", "guess"),
    Part("74HC595 74HC164", "sm5368", "guess", remark="if only A and B are wired, it is two_wire"),
    Part("RUL5358", None, remark="is reported not to work with public drivers"),
)
