"""The row-strobe chips. Only the FM6373 has been held against a recording of a real panel."""

from dataclasses import replace

from scanlight.host.virtual.models.strobe.chip import StrobeChip, StrobeFacts


class Dp3264Model(StrobeChip):
    defaults = StrobeFacts(opening_lats=(14,), words_before=(), words_after=())
    table = (*range(0x02, 0x0E), 0x11)


class Dp3364sModel(Dp3264Model):
    """And the DP3265S."""

    defaults = replace(Dp3264Model.defaults, grey_bits=12)


class Icnd1065lModel(StrobeChip):
    defaults = StrobeFacts(grey_bits=12, late_row_step=True, visits=35)
    table = (0, *range(2, 8), *range(0x0C, 0x12), 0x18, 0x19, 0x1C, 0x1D, 0x1E, 0x20, 0x21, 0x23)


class Icnd2055Model(StrobeChip):
    table = (*range(0x02, 0x13), *range(0x17, 0x23))


class Fm6373Model(StrobeChip):
    table = Icnd2055Model.table


class Sm16380shModel(StrobeChip):
    defaults = StrobeFacts(
        opening_lats=(14,), words_after=(0xF003, 0x0055, 0x0155), first_strobe_clocks=10
    )
    table = tuple(range(0x02, 0x20))


class Sm16169shModel(StrobeChip):
    table = Sm16380shModel.table


class GenericStrobeModel(StrobeChip):
    """A chip that is described in the panel file alone."""

    lines_register = None
