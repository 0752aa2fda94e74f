"""The Amaranth design: link, frame buffer, level tables and chip drivers."""
