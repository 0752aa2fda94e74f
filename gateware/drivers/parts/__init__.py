"""The components that the chips' drivers are made of, each beside its parameters."""
