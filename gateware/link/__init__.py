"""From the UART's pins to checked packets, and the replies that go back."""
