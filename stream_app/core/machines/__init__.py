"""What surrounds a component: its machine, whose readings it shares (`sharing`), and its row in the register."""
