"""The long-running process. It only wires the other layers together and supervises them."""
