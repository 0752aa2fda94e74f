"""From the pins of the UART and SPI to checked packets, and the replies that go back."""
