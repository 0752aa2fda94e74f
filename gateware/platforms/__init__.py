"""Boards, and every iCE40 primitive beside its simulation twin."""
