"""Instruments that are polled over Modbus: their settings, and the readings that their registers give."""
